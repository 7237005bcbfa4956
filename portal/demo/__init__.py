"""A fictitious company, with stand-ins for its bank and for Stripe. Call `fill.fill`."""
