"""CSV, TSV and xlsx files, as Japanese offices save them.

Subclass `importing.Importer` to read one, with parsers from `cells` and `dates`. Write with
`writer`.
"""
