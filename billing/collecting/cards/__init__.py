"""Payment by card.

Pages call `checkout` and `refunds`. The day's work calls `charging.queue_charges` and
`reconciling.work_off`. Only `processor.gateway` reaches Stripe.
"""
