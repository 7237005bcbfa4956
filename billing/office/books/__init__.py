"""What the accountant reads. It changes nothing.

Call `checks.CHECKS`, `reports`, `export` and `statement.statement_rows`.
"""
