"""Importing contracts, and the files that refer to them."""
