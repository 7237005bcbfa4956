"""The invariants of the ledger, deposits, and what is asked of banks, cards and stores."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from django.apps import apps
from django.db.models import BigIntegerField, Count, Exists, F, OuterRef, Q, Subquery, Sum

from billing.collecting.cards.models import CardCharge
from billing.collecting.debits.models import Debit
from billing.collecting.payments import unmatched
from billing.collecting.payments.models import UnmatchedMoney
from billing.collecting.stores.models import SlipReceipt
from billing.collecting.transfers.models import BankStatement, StatementLine
from billing.invoicing.models import Invoice, InvoiceLine
from billing.invoicing.slips import barcode
from billing.invoicing.slips.models import Slip
from billing.issuing.certificates.models import Certificate
from billing.issuing.deposits.models import Deposit
from billing.office.books.finding import Faults, finding
from billing.receivables.ledger.balances import net_debit
from billing.receivables.ledger.models import Account, Event, LedgerEntry
from billing.receivables.ledger.posting import entries_for
from billing.receivables.payments.models import Payment, PaymentRequest
from billing.toolkit.batches import batched
from billing.toolkit.lookups import Ids

BATCH_EVENTS = 500
PAID, CANCELLED = PaymentRequest.Status.PAID, SlipReceipt.Status.CANCELLED
UNCLEAR = SlipReceipt.Status.UNCLEAR
SAME_MONEY = {"reference": OuterRef("reference"), "amount": OuterRef("amount")}


def _event_models() -> dict[str, type[Event]]:
    models = apps.get_app_config("billing").get_models()
    return {str(model._meta.model_name): model for model in models if issubclass(model, Event)}


@finding("The ledger does not agree with invoice {0.number}.")
def ledger_matches_invoices() -> Iterable[Invoice]:
    invoices = Invoice.objects.alias(
        receivable=net_debit(Account.RECEIVABLE, "entries__"),
        tax_posted=-net_debit(Account.TAX_PAYABLE, "entries__"),
    )
    return invoices.exclude(receivable=F("total"), tax_posted=F("tax")).only("number")


@finding("Ledger entry {0.pk} is not on the account of its invoice's customer.")
def entries_are_their_invoices_customers() -> Iterable[LedgerEntry]:
    of_invoices = LedgerEntry.objects.filter(invoice__isnull=False)
    return of_invoices.exclude(customer=F("invoice__customer"))


@finding("Ledger entry {0.pk} has no cause.")
def entries_have_causes() -> Iterable[LedgerEntry]:
    entries = LedgerEntry.objects.filter(invoice=None)
    for name, model in _event_models().items():
        cause = model._default_manager.filter(pk=OuterRef("event_id"))
        entries = entries.exclude(Q(event=name) & Exists(cause))
    return entries


def ledger_matches_other_events() -> Faults:
    for name, model in _event_models().items():
        for events in batched(model._default_manager.order_by("pk").iterator(), BATCH_EVENTS):
            posted: dict[int, Counter[Any]] = defaultdict(Counter)
            for pk, *facts in _entries_of(name, [event.pk for event in events]):
                posted[pk][*facts] += 1
            for event in events:
                due = entries_for(event, event.postings())
                facts_due = ((e.day, e.debit, e.credit, e.amount, e.customer_id) for e in due)
                if posted[event.pk] != Counter(facts_due):
                    yield f"The ledger does not agree with {model._meta.verbose_name} {event}."


def _entries_of(event: str, ids: Ids) -> Iterable[tuple[Any, ...]]:
    own = LedgerEntry.objects.filter(invoice=None, event=event, event_id__among=ids)
    return own.values_list("event_id", "day", "debit", "credit", "amount", "customer")


@finding("Line {0.position} of invoice {0.invoice.number} differs from its charge.")
def other_charges_match_their_lines() -> Iterable[InvoiceLine]:
    same = Q(amount=F("extra__amount"), kind=F("extra__kind"), extra__waived_for="")
    same &= Q(extra__contract=F("invoice__contract"))
    return InvoiceLine.objects.filter(extra__isnull=False).exclude(same)


@finding("The late interest on invoice {0.invoice.number} is taxed.")
def interest_is_untaxed() -> Iterable[InvoiceLine]:
    return InvoiceLine.objects.filter(kind="late_interest").exclude(tax_percent=0)


def certificates_are_charged_once() -> Faults:
    for certificate in Certificate.objects.filter(fee__gt=0).iterator():
        fees = certificate.contract.extras.filter(details__certificate=certificate.number)
        if sum(fee.amount for fee in fees) != certificate.fee:
            yield f"The fee for certificate {certificate} is not charged exactly once."


@finding("The request for invoice {0.invoice.number} is paid without a payment.")
def paid_requests_have_payments() -> Iterable[PaymentRequest]:
    return PaymentRequest.objects.filter(Q(status=PAID) ^ Q(payment__isnull=False))


@finding("Payment {0} is not for the amount that was requested.")
def payments_match_their_requests() -> Iterable[Payment]:
    asked = PaymentRequest.objects.filter(payment=OuterRef("pk")).values("payment")
    total = Subquery(asked.annotate(total=Sum("amount")).values("total"), BigIntegerField())
    return Payment.objects.alias(asked=total).filter(asked__gt=0).exclude(amount=F("asked"))


@finding("Debit {0} and its request disagree on whether it was paid.")
def debits_match_their_requests() -> Iterable[Debit]:
    return Debit.objects.filter(Q(result="0") ^ Q(request__status=PAID))


@finding("Card charge {0.key} and its payment disagree.")
def card_charges_match_their_payments() -> Iterable[CardCharge]:
    succeeded = Q(status=CardCharge.Status.SUCCEEDED)
    return CardCharge.objects.filter(succeeded ^ Q(payment__isnull=False))


def barcodes_match_their_slips() -> Faults:
    slips = Slip.objects.exclude(barcode="").values_list("barcode", "amount")
    for code, amount in slips.iterator():
        if not barcode.is_valid(code) or barcode.amount_in(code) != amount:
            yield f"The barcode {code} does not agree with its slip."


@finding("The store receipt {0.reference} is not booked.")
def store_receipts_are_booked() -> Iterable[SlipReceipt]:
    paid, queued = (Exists(m.objects.filter(**SAME_MONEY)) for m in (Payment, UnmatchedMoney))
    return SlipReceipt.objects.exclude(status__in=(CANCELLED, UNCLEAR)).filter(~paid, ~queued)


@finding("The store receipt {0.reference} is cancelled, but its payment stands.")
def cancelled_receipts_are_reversed() -> Iterable[SlipReceipt]:
    stands = Exists(Payment.objects.filter(**SAME_MONEY, reversal=None))
    return SlipReceipt.objects.filter(stands, status=CANCELLED)


@finding("The lines of bank statement {0.pk} do not add up to its file.")
def statements_add_up() -> Iterable[BankStatement]:
    sums = BankStatement.objects.alias(count=Count("lines"), net=Sum("lines__amount", default=0))
    return sums.exclude(count=F("line_count"), net=F("total_in") - F("total_out"))


@finding("Row {0.row} of bank statement {0.statement_id} is not booked.")
def statement_lines_are_booked() -> Iterable[StatementLine]:
    paid, queued = (Exists(m.objects.filter(**SAME_MONEY)) for m in (Payment, UnmatchedMoney))
    return StatementLine.objects.exclude(reference="").filter(~paid, ~queued)


def held_money_is_accounted_for() -> Faults:
    held: Counter[str] = Counter()
    sums = LedgerEntry.objects.values_list("debit", "credit").annotate(Sum("amount"))
    for debit, credit, amount in sums:
        held.update({debit: -amount, credit: amount})
    balances = [each.balance for each in Deposit.objects.prefetch_related("releases__payment")]
    if min(balances, default=0) < 0 or sum(balances) != held[Account.DEPOSITS]:
        yield "The deposits held do not agree with the ledger."
    if sum(unmatched.waiting().values_list("amount", flat=True)) != held[Account.SUSPENSE]:
        yield "The unmatched money does not agree with the ledger."


MONEY_CHECKS = (
    ledger_matches_invoices,
    entries_are_their_invoices_customers,
    entries_have_causes,
    ledger_matches_other_events,
    other_charges_match_their_lines,
    interest_is_untaxed,
    certificates_are_charged_once,
    paid_requests_have_payments,
    payments_match_their_requests,
    debits_match_their_requests,
    card_charges_match_their_payments,
    barcodes_match_their_slips,
    store_receipts_are_booked,
    cancelled_receipts_are_reversed,
    statements_add_up,
    statement_lines_are_booked,
    held_money_is_accounted_for,
)
