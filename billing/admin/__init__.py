"""Django admin for billing. Importing these modules registers their pages."""

from billing.admin import contracts, holds, invoices, metering, prices

__all__ = ["contracts", "holds", "invoices", "metering", "prices"]
