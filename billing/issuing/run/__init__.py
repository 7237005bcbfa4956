"""The bill run, which invoices every contract that is ready.

Call `billrun.run_billing`, or `sharing.run_with_workers` to share it with Celery workers.
"""
