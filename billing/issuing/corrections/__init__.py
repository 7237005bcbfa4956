"""Putting an issued invoice right by a further document.

Change the fact, and call `correcting.correct` in the same transaction. `voiding.void_contract`
undoes a whole contract.
"""
