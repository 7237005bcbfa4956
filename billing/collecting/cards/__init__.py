"""Payment by card.

Pages call `checkout` and `refunds`. The day's work runs a `comparing.Comparison`, then calls
`charging.queue_charges` and `reconciling.work_off`. Staff decide what a comparison holds through
`settling`. Only `processor.gateway` reaches Stripe.
"""
