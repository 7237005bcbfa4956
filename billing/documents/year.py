"""A calendar year's invoices on one sheet, for a tax return."""

from dataclasses import dataclass
from datetime import date

from billing.contracts.company.models import Company
from billing.contracts.models import Contract, Customer
from billing.documents.letter import sheet_pdf
from billing.invoicing.history import settled_old_periods
from billing.invoicing.models import Invoice, own_invoices
from billing.metering.history import old_periods
from billing.rules.sections.payment_terms import GAS_KINDS


@dataclass(frozen=True)
class YearRow:
    invoice: Invoice
    gas: int

    @property
    def other(self) -> int:
        return self.invoice.total - self.gas


def _was_first_holder(contract: Contract, customer: Customer) -> bool:
    formers = contract.transfers.order_by("pk").values_list("former", flat=True)
    return (formers.first() or customer.pk) == customer.pk


def year_pdf(contract: Contract, customer: Customer, year: int, today: date) -> bytes:
    invoices = own_invoices().filter(contract=contract, customer=customer, issued_on__year=year)
    rows = [
        YearRow(invoice, sum(line.amount for line in invoice.lines.all() if line.kind in GAS_KINDS))
        for invoice in invoices.prefetch_related("lines__charge").order_by("number")
    ]
    old = old_periods([contract.pk])[contract.pk] if _was_first_holder(contract, customer) else []
    context = {
        "contract": contract,
        "customer": customer,
        "company": Company.issuer(),
        "year": year,
        "today": today,
        "rows": rows,
        "old_periods": [each for each in old if each.end.year == year],
        "is_settled": old != [] and old != settled_old_periods(contract),
        "gas": sum(row.gas for row in rows),
        "other": sum(row.other for row in rows),
        "total": sum(row.invoice.total for row in rows),
        "tax": sum(row.invoice.tax for row in rows),
    }
    return sheet_pdf("billing/year.html", context)
