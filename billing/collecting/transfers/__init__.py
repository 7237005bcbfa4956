"""Bank transfers, from the bank's statement.

`importer.import_statement` keeps every line of a file that `formats` has read. `overlaps` finds the
lines that are known already, `matching` says who paid, and `doubts` why staff must look first.
`states` tells what became of a line, and `answers` holds what staff can do about it.
"""
