"""The sections that an edition is made of. docs/tariffs.md describes each key.

Other rules read `contract_terms` and `payment_terms`.
"""
