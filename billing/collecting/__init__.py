"""Each way of getting paid.

`methods` chooses the way. `debits`, `cards`, `stores` and `partners` each ask for money and record
the answer, and `payments` takes what comes unasked. `printing` posts the paper, and `arrears`
chases what stays unpaid.
"""
