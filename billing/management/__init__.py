"""The commands that operators script against.

A new one subclasses `base.BillingCommand`, or the classes in `importing` and `exporting`.
"""
