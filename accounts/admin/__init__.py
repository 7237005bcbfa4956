"""Django admin for logins, applications and procedures. Importing these registers their pages."""

from accounts.admin import applications, contracts, procedures, users

__all__ = ["applications", "contracts", "procedures", "users"]
