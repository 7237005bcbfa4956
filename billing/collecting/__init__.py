"""Each way of getting paid.

`methods` chooses the way. `debits`, `cards`, `stores` and `partners` each ask for money and record
the answer. `payments` takes what comes unasked, and `transfers` finds it in the bank's statement.
`outgoing` hands over their files, `printing` posts the paper, and `arrears` chases what stays
unpaid.
"""
