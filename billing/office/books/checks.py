"""The invariants of invoices, numbers and documents. Each check yields the faults it finds."""

from collections.abc import Iterable
from itertools import groupby, pairwise

from django.db import connection
from django.db.models import BigIntegerField, F, Q, Subquery
from django.db.models.functions import Coalesce

from billing.documents.archive import DamagedPdfError, read_pdf
from billing.documents.models import StoredPdf
from billing.invoicing.issuing import INVOICE_COUNTER
from billing.invoicing.models import (
    Charge,
    Counter,
    Invoice,
    InvoiceLine,
    LineKind,
    NumberGap,
    bands_before,
    live_charges,
    own_invoices,
)
from billing.office.books.account_checks import (
    ACCOUNT_CHECKS,
)
from billing.office.books.finding import Check, Faults, finding
from billing.office.books.money_checks import MONEY_CHECKS
from billing.rules.basics.dates import ONE_DAY
from billing.rules.basics.tax import tax_bands
from billing.triggers import missing_triggers


def numbers_are_gapless() -> Faults:
    # Read with the invoices in one statement, so that a bill run under way is no fault.
    counter = Counter.objects.filter(name=INVOICE_COUNTER).values("last")
    numbers = own_invoices().order_by("number").values_list("number", Subquery(counter))
    last, counted = 0, counter.values_list("last", flat=True).first() or 0
    gaps = dict(NumberGap.objects.values_list("first", "last"))

    def past_gaps(number: int) -> int:
        return past_gaps(gaps[number + 1]) if number + 1 in gaps else number

    for number, counter_then in numbers.iterator():
        if last < number <= past_gaps(last):
            yield f"Invoice {number} has a number that was set aside after a restore."
        elif number != past_gaps(last) + 1:
            yield f"Invoice numbers jump from {last} to {number}."
        last, counted = number, counter_then
    if counted != past_gaps(last):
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


@finding("The charge of contract {0.contract_id} for {0} is on no invoice.")
def charges_are_invoiced() -> Iterable[Charge]:
    return Charge.objects.filter(line=None)


@finding("Line {0.position} of invoice {0.invoice.number} differs from its charge.")
def charges_match_their_lines() -> Iterable[InvoiceLine]:
    before = Coalesce("charge__replaces__amount", 0, output_field=BigIntegerField())
    same = Q(amount=F("charge__amount") - before) & Q(charge__contract=F("invoice__contract"))
    differs = Q(charge__isnull=False) & ~same
    return InvoiceLine.objects.filter(differs | Q(kind=LineKind.GAS, charge=None))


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


@finding("Invoice {0.number} was never queued for delivery.")
def invoices_are_queued() -> Iterable[Invoice]:
    return own_invoices().filter(deliveries=None).only("number")


@finding("Invoice {0.number} was sent, but its PDF is not stored.")
def sent_invoices_are_stored() -> Iterable[Invoice]:
    return Invoice.objects.filter(deliveries__status="sent", pdf=None).only("number")


def database_guards_are_in_place() -> Faults:
    for name in missing_triggers(connection):
        yield f"The trigger {name} is missing. Run `migrate` to restore it."


def pdfs_are_unchanged() -> Faults:
    for stored in StoredPdf.objects.iterator():
        try:
            read_pdf(stored)
        except DamagedPdfError as error:
            yield str(error)


CHECKS: tuple[Check, ...] = (
    numbers_are_gapless,
    lines_add_up,
    charges_are_invoiced,
    charges_match_their_lines,
    each_day_is_billed_once,
    *MONEY_CHECKS,
    *ACCOUNT_CHECKS,
    invoices_are_queued,
    sent_invoices_are_stored,
    database_guards_are_in_place,
    pdfs_are_unchanged,
)
