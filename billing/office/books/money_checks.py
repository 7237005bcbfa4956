"""The invariants of payments, refunds, deposits and what is asked of banks and cards."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.db.models import BigIntegerField, Exists, F, OuterRef, Q, Subquery, Sum

from billing.collecting.cards.models import CardCharge
from billing.collecting.debits.models import Debit
from billing.collecting.payments import unmatched
from billing.collecting.stores.models import SlipReceipt
from billing.invoicing.models import Invoice, InvoiceLine
from billing.invoicing.slips import barcode
from billing.invoicing.slips.models import Slip
from billing.issuing.certificates.models import Certificate
from billing.issuing.deposits.models import Deposit
from billing.receivables.ledger.balances import net_debit
from billing.receivables.ledger.models import Account, Event, LedgerEntry
from billing.receivables.ledger.posting import Entry, entries_for
from billing.receivables.payments.models import (
    Payment,
    PaymentRequest,
    UnmatchedMoney,
)
from billing.toolkit.batches import batched

Faults = Iterator[str]
BATCH_EVENTS = 500


def _event_models() -> dict[str, type[Event]]:
    models = apps.get_app_config("billing").get_models()
    return {str(model._meta.model_name): model for model in models if issubclass(model, Event)}


def ledger_matches_invoices() -> Faults:
    invoices = Invoice.objects.alias(
        receivable=net_debit(Account.RECEIVABLE, "entries__"),
        tax_posted=-net_debit(Account.TAX_PAYABLE, "entries__"),
    )
    for invoice in invoices.exclude(receivable=F("total"), tax_posted=F("tax")):
        yield f"The ledger does not agree with invoice {invoice.number}."
    of_invoices = LedgerEntry.objects.filter(invoice__isnull=False)
    for entry in of_invoices.exclude(customer=F("invoice__customer")):
        yield f"Ledger entry {entry.pk} is not on the account of its invoice's customer."


def ledger_matches_other_events() -> Faults:
    def facts(entry: LedgerEntry | Entry) -> tuple[Any, ...]:
        return entry.day, entry.debit, entry.credit, entry.amount, entry.customer_id

    models, entries = _event_models(), LedgerEntry.objects.filter(invoice=None)
    for entry in entries.exclude(event__in=models):
        yield f"Ledger entry {entry.pk} has no cause."
    for name, model in models.items():
        own = entries.filter(event=name)
        for entry in own.filter(~Exists(model._default_manager.filter(pk=OuterRef("event_id")))):
            yield f"Ledger entry {entry.pk} has no cause."
        for events in batched(model._default_manager.order_by("pk").iterator(), BATCH_EVENTS):
            posted: dict[int | None, Counter[Any]] = defaultdict(Counter)
            for entry in own.filter(event_id__in=[event.pk for event in events]):
                posted[entry.event_id][facts(entry)] += 1
            for event in events:
                if posted[event.pk] != Counter(map(facts, entries_for(event, event.postings()))):
                    yield f"The ledger does not agree with {model._meta.verbose_name} {event}."


def other_charges_match_their_lines() -> Faults:
    same = Q(amount=F("extra__amount"), kind=F("extra__kind"), extra__waived_for="")
    same &= Q(extra__contract=F("invoice__contract"))
    for line in InvoiceLine.objects.filter(extra__isnull=False).exclude(same):
        yield f"Line {line.position} of invoice {line.invoice.number} differs from its charge."
    for line in InvoiceLine.objects.filter(kind="late_interest").exclude(tax_percent=0):
        yield f"The late interest on invoice {line.invoice.number} is taxed."
    for certificate in Certificate.objects.filter(fee__gt=0).iterator():
        fees = certificate.contract.extras.filter(details__certificate=certificate.number)
        if sum(fee.amount for fee in fees) != certificate.fee:
            yield f"The fee for certificate {certificate} is not charged exactly once."


def requests_match_their_payments() -> Faults:
    paid = PaymentRequest.Status.PAID
    for request in PaymentRequest.objects.filter(Q(status=paid) ^ Q(payment__isnull=False)):
        yield f"The request for invoice {request.invoice.number} is paid without a payment."
    asked = PaymentRequest.objects.filter(payment=OuterRef("pk")).values("payment")
    total = Subquery(asked.annotate(total=Sum("amount")).values("total"), BigIntegerField())
    for payment in (
        Payment.objects.alias(asked=total).filter(asked__gt=0).exclude(amount=F("asked"))
    ):
        yield f"Payment {payment} is not for the amount that was requested."
    for debit in Debit.objects.filter(Q(result="0") ^ Q(request__status=paid)):
        yield f"Debit {debit} and its request disagree on whether it was paid."
    succeeded = Q(status=CardCharge.Status.SUCCEEDED)
    for charge in CardCharge.objects.filter(succeeded ^ Q(payment__isnull=False)):
        yield f"Card charge {charge.key} and its payment disagree."


def slips_match_their_receipts() -> Faults:
    for code, amount in (
        Slip.objects.exclude(barcode="").values_list("barcode", "amount").iterator()
    ):
        if not barcode.is_valid(code) or barcode.amount_in(code) != amount:
            yield f"The barcode {code} does not agree with its slip."
    same = {"reference": OuterRef("reference"), "amount": OuterRef("amount")}
    booked = Exists(Payment.objects.filter(**same)) | Exists(UnmatchedMoney.objects.filter(**same))
    cancelled = Q(status=SlipReceipt.Status.CANCELLED)
    for receipt in SlipReceipt.objects.filter(~cancelled, ~booked):
        yield f"The store receipt {receipt.reference} is not booked."
    stands = Exists(Payment.objects.filter(**same, reversal=None))
    for receipt in SlipReceipt.objects.filter(cancelled, stands):
        yield f"The store receipt {receipt.reference} is cancelled, but its payment stands."


def held_money_is_accounted_for() -> Faults:
    def held_in(account: Account) -> int:
        return -int(LedgerEntry.objects.aggregate(net=net_debit(account))["net"])

    deposits = Deposit.objects.prefetch_related("releases__payment")
    balances = [deposit.balance for deposit in deposits]
    if min(balances, default=0) < 0 or sum(balances) != held_in(Account.DEPOSITS):
        yield "The deposits held do not agree with the ledger."
    if unmatched.waiting().aggregate(total=Sum("amount", default=0))["total"] != held_in(
        Account.SUSPENSE
    ):
        yield "The unmatched money does not agree with the ledger."


MONEY_CHECKS = (
    ledger_matches_invoices,
    ledger_matches_other_events,
    other_charges_match_their_lines,
    requests_match_their_payments,
    slips_match_their_receipts,
    held_money_is_accounted_for,
)
