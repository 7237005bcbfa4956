"""Money that customers send us themselves, and what staff do about any payment.

`importer` takes a payments file, and `unmatched` keeps what names nobody. `twins` finds a transfer
that was entered two ways. `adjusting` reverses, refunds and writes off.
"""
