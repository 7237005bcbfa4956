"""Bringing to today all that a mistyped day left on an account. Safe to interrupt and to repeat."""

import logging
from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta

from celery import shared_task
from django.db import transaction
from django.db.models import Q, QuerySet, Sum
from django.utils.translation import gettext_noop as _

from billing.collecting.arrears.cases import CALL_BACK, NOTICE, REMINDER, open_cases
from billing.collecting.arrears.models import Arrears
from billing.collecting.cards.models import CardCharge
from billing.collecting.partners.models import PartnerItem
from billing.collecting.payments.adjusting import undo_write_off, write_off
from billing.collecting.payments.references import payments_with
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, with_linked
from billing.documents.delivery.models import Delivery, Notice, PrintBatch
from billing.documents.delivery.notices import notify
from billing.documents.delivery.outbox import hold_back
from billing.invoicing.models import Invoice, unbilled_extras
from billing.invoicing.turns import give_turns
from billing.issuing.accounts.updating import update_accounts
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import open_run_holds, report
from billing.office.misdated import finding
from billing.office.misdated.reissuing import Reissuer, to_reissue
from billing.receivables.accounts.models import Failure
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.models import Payment, PaymentRequest, Reversal, Unconfirmed
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.carrying_on import carrying_on
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.inserting import insert_all

logger = logging.getLogger(__name__)

REASON = "日付の誤りの訂正"
RETRY_AFTER = timedelta(days=3)  # for a card that was declined for now
NEED_NO_LOOK = (REMINDER, NOTICE, "arrears_closed", "collection_failed", "statement", "reading")


@shared_task(name="billing.mend_dates")
def mend_all() -> None:
    today, failures = clock.today(), list[BillingError]()
    PrintBatch.objects.filter(day__gt=today).update(day=today)
    for customer in finding.customers(today):
        with carrying_on(failures):
            mend(customer, today)
    for failure in failures:
        logger.error("%s", failure)


def being_collected(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    """Their accounts wait for the result, or the replacement would be collected too."""
    asked = PaymentRequest.objects.filter(status=PaymentRequest.Status.OPEN)
    return invoices.filter(pk__in=asked.values("invoice"))


@retry_deadlocks
@transaction.atomic
def mend(customer: int, today: date) -> None:
    lock_customers([customer])
    customers = with_linked([customer])[0]
    contracts = Contract.objects.filter(customer__among=customers).select_related("customer")
    wrong = to_reissue(customers, today)
    if being_collected(Invoice.objects.filter(pk__among=[each.pk for each in wrong])).exists():
        return
    notices = [*finding.notices(today).filter(contract__in=contracts)]
    heard = _call_back(customers, wrong, notices)
    _drop_cases(contracts, wrong, today)
    given_up = [each for each in wrong if _written_off(each)]
    for each in given_up:
        undo_write_off(each, today, REASON)
    reissuer = Reissuer(today)
    reissuer.reissue(wrong)
    for pk, replacement in reissuer.replacements.items():
        PartnerItem.objects.filter(invoice=pk).update(invoice=replacement)
        paid = PaymentRequest.objects.filter(invoice=pk, status=PaymentRequest.Status.PAID)
        paid.update(invoice=replacement)
    for payment in finding.payments(today).filter(customer__among=customers):
        _book_today(payment, today)
    _bring_forward(contracts, today)
    update_accounts(customers, today, issued=reissuer.issued)
    for each in given_up:
        if (new := reissuer.replacements.get(each.pk)) and _is_unpaid(new):
            write_off(new, today, REASON)
    _tell(contracts, wrong, reissuer.replacements, notices, heard, today)


def _written_off(invoice: Invoice) -> bool:
    return bool(invoice.debt.write_offs.aggregate(total=Sum("amount"))["total"])


def _is_unpaid(invoice: Invoice) -> bool:
    return Invoice.objects.filter(pk=invoice.pk, debt__left__gt=0).exists()


def _call_back(customers: Collection[int], wrong: list[Invoice], notices: list[Notice]) -> set[int]:
    """What has not left yet never does. Returns the customers who have had any of it."""
    about = Q(invoice__among=[each.pk for each in wrong]) | Q(
        notice__among=[each.pk for each in notices if each.kind in NEED_NO_LOOK]
    )
    own = Delivery.objects.filter(about, customer__among=customers)
    gone = own.filter(Q(status=Delivery.Status.SENT) | Q(print_batch__isnull=False))
    heard = {*gone.values_list("customer", flat=True)}
    hold_back(own)
    return heard


def _drop_cases(contracts: QuerySet[Contract], wrong: list[Invoice], today: date) -> None:
    """The day's work starts afresh with a reminder, wherever one is really due."""
    for_wrong = open_cases().filter(invoice__among=[each.pk for each in wrong])
    for case in (finding.cases(today) | for_wrong).filter(contract__in=contracts):
        if case.stage == Arrears.Stage.APPROVED:
            reason = Hold.Reason.PAID_AFTER_CUT_OFF
            report(case.contract_id, reason, today, CALL_BACK, invoice=case.invoice)
        case.ending, case.ended_on = Arrears.Ending.MISDATED, today
        case.save()
    Failure.objects.filter(contract__in=contracts, day__gt=today, is_reminder=True).delete()


def _book_today(old: Payment, today: date) -> None:
    """The money is real. The old payment is reversed on its own day, so the two add nothing."""
    kept = ("customer_id", "amount", "reference", "source", "meant_for", "was_unmatched", "sender")
    new = Payment(day=today, posted_on=today, **{name: getattr(old, name) for name in kept})
    new.repeat = len(payments_with([old.reference])[old.reference])
    post_events(insert_all([new]))
    post_events([Reversal.objects.create(payment=old, day=old.posted_on, reason=REASON)])
    for model in (PaymentRequest, CardCharge, Unconfirmed):
        model._default_manager.filter(payment=old).update(payment=new)


def _bring_forward(contracts: QuerySet[Contract], today: date) -> None:
    """These are working records, which nobody was sent."""
    own, ahead = {"contract__in": contracts}, {"day__gt": today}
    resting = CardCharge.objects.filter(**own, **ahead, retry_on__isnull=False)
    resting.update(retry_on=today + RETRY_AFTER)
    for records in (
        Failure.objects.filter(**own),
        unbilled_extras().filter(**own),
        CardCharge.objects.filter(**own),
        PaymentRequest.objects.filter(invoice__contract__in=contracts).exclude(status="open"),
        finding.awards(today).filter(charge__contract__in=contracts),
    ):
        records.filter(**ahead).update(day=today)
    open_run_holds().filter(**own, opened_on__gt=today).update(resolved_on=today)
    Hold.objects.filter(**own, opened_on__gt=today).update(opened_on=today)
    give_turns({each.pk: date.min for each in contracts})


def _tell(
    contracts: QuerySet[Contract],
    wrong: list[Invoice],
    replacements: dict[int, Invoice],
    notices: list[Notice],
    heard: set[int],
    today: date,
) -> None:
    """Customers hear only if something wrong has reached them. Staff look at unusual notices."""
    pairs, sent = defaultdict(list), defaultdict(list)
    for each in (each for each in wrong if each.pk in replacements):
        pairs[each.contract_id, each.customer_id].append((each, replacements[each.pk]))
    message = _(
        "The notice '%(subject)s' was written as of %(day)s, which has not come. "
        "Check what it tells the customer, and its procedure or deposit."
    )
    for notice in notices:
        sent[notice.contract_id].append(notice)
        if notice.contract_id and notice.kind not in NEED_NO_LOOK:
            values = {"subject": notice.subject, "day": notice.day}
            report(notice.contract_id, Hold.Reason.PAYMENT, today, message, **values)
    for contract in contracts:
        invoices = pairs[contract.pk, contract.customer_id]
        if invoices or sent[contract.pk]:
            demands = [each for each in sent[contract.pk] if each.kind in (REMINDER, NOTICE)]
            context = {"invoices": invoices, "demands": demands}
            told = notify(contract, finding.APOLOGY, today, context, by_post=bool(demands))
            if contract.customer_id not in heard or not (invoices or demands):
                hold_back(Delivery.objects.filter(pk=told.pk))
