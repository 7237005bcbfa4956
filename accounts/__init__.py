"""Logins, roles, applications and procedures: what people ask of the company.

Pages call `access` for what a login may see, and `plans` and `advice` for what to offer.
"""
