"""Bank transfers, from the bank's statement.

`importer.StatementImporter` reads one through `zengin` or `downloads`. `matching` says who paid,
or who may have.
"""
