"""Debits, cards, stores, partners and arrears."""
