"""Django admin for logins, applications and procedures. Importing these registers their pages."""

from accounts.admin import (
    announcements,
    applications,
    contracts,
    customers,
    daily,
    procedures,
    users,
)

__all__ = [
    "announcements",
    "applications",
    "contracts",
    "customers",
    "daily",
    "procedures",
    "users",
]
