"""Pages for payment methods, debits, cards, partners, arrears and printing.

`methods` also has the buttons of the contract's page.
"""
