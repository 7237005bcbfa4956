"""Django admin for billing. Importing these modules registers their pages."""

from billing.admin import (
    areas,
    cards,
    collections,
    contracts,
    files,
    holds,
    invoices,
    mail,
    metering,
    methods,
    payments,
    points,
    prices,
)

__all__ = [
    "areas",
    "cards",
    "collections",
    "contracts",
    "files",
    "holds",
    "invoices",
    "mail",
    "metering",
    "methods",
    "payments",
    "points",
    "prices",
]
