"""Django admin for logins, applications and procedures. Importing these registers their pages."""

from accounts.admin import applications, contracts, customers, daily, procedures, users

__all__ = ["applications", "contracts", "customers", "daily", "procedures", "users"]
