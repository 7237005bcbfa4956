"""The invariants of invoices, numbers and documents. Each check yields the faults it finds."""

from collections.abc import Callable
from itertools import groupby, pairwise

from django.db import connection
from django.db.models import BigIntegerField, F, Q, Subquery
from django.db.models.functions import Coalesce

from billing.documents.archive import DamagedPdfError, read_pdf
from billing.documents.models import StoredPdf
from billing.guards import missing_guards
from billing.invoicing.issuing import INVOICE_COUNTER
from billing.invoicing.models import (
    Charge,
    Counter,
    Invoice,
    InvoiceLine,
    LineKind,
    bands_before,
    live_charges,
)
from billing.office.books.account_checks import (
    accounts_follow_from_their_facts,
    debts_match_their_invoices,
)
from billing.office.books.money_checks import MONEY_CHECKS, Faults
from billing.rules.basics.dates import ONE_DAY
from billing.rules.basics.tax import tax_bands


def numbers_are_gapless() -> Faults:
    # Read with the invoices in one statement, so that a bill run under way is no fault.
    counter = Counter.objects.filter(name=INVOICE_COUNTER).values("last")
    numbers = Invoice.objects.order_by("number").values_list("number", Subquery(counter))
    last, counted = 0, counter.values_list("last", flat=True).first() or 0
    for number, counter_then in numbers.iterator():
        if number != last + 1:
            yield f"Invoice numbers jump from {last} to {number}."
        last, counted = number, counter_then
    if counted != last:
        yield f"The counter stands at {counted}, but the last invoice is number {last}."


def lines_add_up() -> Faults:
    rows = Invoice.objects.order_by("number").values_list(
        "number", "total", "tax", "lines__amount", "lines__tax_percent"
    )
    corrections = Invoice.objects.filter(corrects__isnull=False).values_list("number", "details")
    before = {number: bands_before(details) for number, details in corrections.iterator()}
    for (number, total, tax), own in groupby(rows.iterator(), key=lambda row: row[:3]):
        lines = [row[3:] for row in own if row[3] is not None]
        if not lines or sum(amount for amount, _percent in lines) != total:
            yield f"The lines of invoice {number} do not add up to its total of {total}."
        elif sum(band.tax for band in tax_bands(lines, before.get(number, ()))) != tax:
            yield f"The tax of invoice {number}, {tax}, does not follow from its lines."


def charges_match_their_lines() -> Faults:
    for charge in Charge.objects.filter(line=None):
        yield f"The charge of contract {charge.contract_id} for {charge} is on no invoice."
    owed = F("charge__amount") - Coalesce(
        "charge__replaces__amount", 0, output_field=BigIntegerField()
    )
    differs = Q(charge__isnull=False) & ~(
        Q(amount=owed) & Q(charge__contract=F("invoice__contract"))
    )
    for line in InvoiceLine.objects.filter(differs | Q(kind=LineKind.GAS, charge=None)):
        yield f"Line {line.position} of invoice {line.invoice.number} differs from its charge."


def each_day_is_billed_once() -> Faults:
    periods = live_charges().order_by("contract", "start", "pk")
    rows = periods.values_list("contract", "start", "end", "metering__stopped")
    for (contract, _start, end, stopped), following in pairwise(rows.iterator()):
        next_contract, next_start, *_rest = following
        if contract != next_contract:
            continue
        if next_start <= end:
            yield f"Contract {contract} is billed twice for {next_start}."
        elif next_start != end + ONE_DAY and not stopped:
            yield f"Contract {contract} is not billed between {end} and {next_start}."


def invoices_are_queued() -> Faults:
    for invoice in Invoice.objects.filter(deliveries=None):
        yield f"Invoice {invoice.number} was never queued for delivery."
    for invoice in Invoice.objects.filter(deliveries__status="sent", pdf=None):
        yield f"Invoice {invoice.number} was sent, but its PDF is not stored."


def database_guards_are_in_place() -> Faults:
    for name in missing_guards(connection):
        yield f"The trigger {name} is missing. Run `migrate` to restore it."


def pdfs_are_unchanged() -> Faults:
    for stored in StoredPdf.objects.iterator():
        try:
            read_pdf(stored)
        except DamagedPdfError as error:
            yield str(error)


CHECKS: tuple[Callable[[], Faults], ...] = (
    numbers_are_gapless,
    lines_add_up,
    charges_match_their_lines,
    each_day_is_billed_once,
    *MONEY_CHECKS,
    debts_match_their_invoices,
    accounts_follow_from_their_facts,
    invoices_are_queued,
    database_guards_are_in_place,
    pdfs_are_unchanged,
)
