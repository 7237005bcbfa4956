"""The invariants of invoices, numbers and ledger. Each check yields the faults it finds."""

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

from django.db import connection
from django.db.models import BigIntegerField, F, Q, Subquery
from django.db.models.functions import Coalesce, Greatest

from billing.documents.archive import DamagedPdfError, read_pdf
from billing.documents.models import StoredPdf
from billing.guards import missing_guards
from billing.invoicing.issuing import INVOICE_COUNTER
from billing.invoicing.models import Charge, Counter, Invoice, InvoiceLine, live_charges
from billing.ledger.balances import net_debit
from billing.ledger.models import Account, LedgerEntry
from billing.payments.balances import allocated
from billing.payments.models import Allocation, Payment
from billing.rules.dates import ONE_DAY
from billing.rules.tax import tax_bands

Faults = Iterator[str]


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
    for (number, total, tax), own in groupby(rows.iterator(), key=lambda row: row[:3]):
        lines = [row[3:] for row in own if row[3] is not None]
        if not lines or sum(amount for amount, _percent in lines) != total:
            yield f"The lines of invoice {number} do not add up to its total of {total}."
        elif sum(band.tax for band in tax_bands(lines)) != tax:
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
    for line in InvoiceLine.objects.filter(differs | Q(kind=InvoiceLine.Kind.GAS, charge=None)):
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


def ledger_matches_documents() -> Faults:
    receivable = net_debit(Account.RECEIVABLE, "entries__")
    invoices = Invoice.objects.alias(
        receivable=receivable, tax_posted=-net_debit(Account.TAX_PAYABLE, "entries__")
    )
    for invoice in invoices.exclude(receivable=F("total"), tax_posted=F("tax")):
        yield f"The ledger does not agree with invoice {invoice.number}."
    payments = Payment.objects.alias(
        received=-receivable, banked=net_debit(Account.BANK, "entries__")
    )
    for payment in payments.exclude(received=F("amount"), banked=F("amount")):
        yield f"The ledger does not agree with payment {payment}."
    owner = Coalesce("invoice__customer", "payment__customer", 0, output_field=BigIntegerField())
    for entry in LedgerEntry.objects.exclude(customer=owner):
        yield f"Ledger entry {entry.pk} belongs to no invoice or payment of its customer."


def money_is_allocated_once() -> Faults:
    invoices = Invoice.objects.alias(paid=allocated("invoice"), used=allocated("credit_note"))
    too_much = Q(paid__gt=Greatest("total", 0)) | Q(used__gt=Greatest(-F("total"), 0))
    for invoice in invoices.filter(too_much):
        yield f"More than the total of invoice {invoice.number} is allocated."
    for payment in Payment.objects.alias(used=allocated("payment")).filter(used__gt=F("amount")):
        yield f"More than the amount of payment {payment} is allocated."
    payer = Coalesce("payment__customer", "credit_note__customer")
    for allocation in Allocation.objects.exclude(invoice__customer=payer):
        yield f"Invoice {allocation.invoice.number} is settled with another customer's money."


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
    ledger_matches_documents,
    money_is_allocated_once,
    invoices_are_queued,
    database_guards_are_in_place,
    pdfs_are_unchanged,
)
