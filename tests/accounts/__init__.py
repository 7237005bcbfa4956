"""Logins, applications and procedures."""
