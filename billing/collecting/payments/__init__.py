"""Money that customers send us themselves, and what staff do about any payment.

`importer` takes a payments file, and `unmatched` keeps what names nobody. `adjusting` reverses,
refunds and writes off.
"""
