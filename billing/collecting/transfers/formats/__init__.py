"""The files that banks hand out. `reading.read_statement` takes any of them."""
