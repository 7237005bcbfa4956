"""What the accountant reads. It changes nothing.

Call `checks.CHECKS`, `reports.REPORTS`, `export`, `statement.statement_rows` and
`stories.stories`.
"""
