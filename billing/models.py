"""Each stage keeps its own models. Django finds them through this module."""

from billing.company.models import Company
from billing.contracts.models import Contract, ContractPlan, Customer, PaymentMethod
from billing.delivery.models import Delivery
from billing.documents.models import StoredPdf
from billing.holds.models import Hold
from billing.invoicing.models import Charge, Counter, Invoice, InvoiceLine
from billing.ledger.models import LedgerEntry
from billing.metering.models import MeterError, Outage, PeriodRuling, Reading
from billing.payments.models import Allocation, Payment
from billing.tariffs.models import FuelPrice, HeatValue, TariffEdition

__all__ = [
    "Allocation",
    "Charge",
    "Company",
    "Contract",
    "ContractPlan",
    "Counter",
    "Customer",
    "Delivery",
    "FuelPrice",
    "HeatValue",
    "Hold",
    "Invoice",
    "InvoiceLine",
    "LedgerEntry",
    "MeterError",
    "Outage",
    "Payment",
    "PaymentMethod",
    "PeriodRuling",
    "Reading",
    "StoredPdf",
    "TariffEdition",
]
