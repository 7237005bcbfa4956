"""The records that keep staff accountable: the audit log, approvals and jobs.

The admin writes `models`, and compares `snapshots` to say what a change did.
"""
