"""Who is supplied, where, and by whom.

Call `locking.lock_customers` before moving a customer's money, `search.find_customers` to find one,
and `importer.ContractImporter` to load a file.
"""
