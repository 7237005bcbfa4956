"""What went to a bank or a partner after the backup that was restored, so that it never goes again.

Staff give us the files that were sent. `debits`, `refunds` and `partners` each have a `lost`
module, which keeps what it cannot place at once as a `models.LostItem`.
"""
