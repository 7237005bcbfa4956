"""Filters that write amounts and dates. Templates load `billing_formats`."""
