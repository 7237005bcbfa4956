"""The outbox. Mail is stored as a row first, and sent afterwards.

Queue with `outbox.queue_invoices` or `notices.notify`. `tasks.send_pending` sends.
`replies` judges a failure, `bounces` marks an address, and `stops` halts the sending.
"""
