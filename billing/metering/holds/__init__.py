"""Held items: what stops a contract's bill, or needs a clerk's eye.

Call `recording.report`. The bill run calls `recording.record_holds`.
"""
