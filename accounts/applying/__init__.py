"""Applying for a contract, from a half-filled draft to an accepted customer.

Pages fill a `draft.Draft`, and hand it to `deciding`.
"""
