"""What is overdue, and ending a case once its ground is gone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext_noop as _

from billing.collecting.arrears.models import Arrears
from billing.collecting.partners.handover import is_for
from billing.collecting.partners.models import PartnerBatch
from billing.contracts.models import Contract
from billing.documents.delivery.notices import Message, notify_all
from billing.documents.delivery.outbox import call_back
from billing.invoicing.pauses import pauses_on
from billing.issuing.accounts.updating import debts_changed
from billing.metering.ending import supplied
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.balances import (
    OpenInvoice,
    is_ours_to_collect,
    open_invoices,
    with_state,
)
from billing.receivables.payments.requests import is_being_collected, usable_accounts
from billing.rules.sections.payment_terms import Method

Stage = Arrears.Stage
REMINDER, NOTICE = "reminder", "cut_off_notice"
CALL_BACK = _(
    "A cut-off was approved for invoice %(invoice)s, which is now paid or no longer "
    "chased. Call the cut-off back, or restore the supply once nothing is overdue."
)


def overdue(day: date) -> QuerySet[OpenInvoice]:
    """Past due by the customer's doing: not while we have yet to ask for it, or await the bank."""
    account = usable_accounts().filter(contract=OuterRef("contract")).exclude(account_number="")
    ours_to_ask = Q(Exists(account), payment_method=Method.DEBIT, collected_with="")
    # An operator who has never made a partner's file tells the partner some other way.
    for bill in PartnerBatch.Bill.values:
        has_files = Exists(PartnerBatch.objects.filter(bill=bill))
        ours_to_ask |= Q(has_files, is_for(bill), partner_item=None)
    late = open_invoices().filter(debt__due_on__lt=day, issued_on__lt=day)
    return late.filter(~is_being_collected(), ~(ours_to_ask & is_ours_to_collect()))


def overdue_on(contracts: Iterable[Contract], day: date) -> list[OpenInvoice]:
    """Their present holders' bills, oldest first."""
    holders = {each.pk: each.customer_id for each in contracts}
    # Open debts are indexed by customer, so no paid bill is read.
    bills = overdue(day).filter(debt__customer__among=holders.values()).defer("issuer", "recipient")
    return [bill for bill in bills if holders.get(bill.contract_id) == bill.customer_id]


def open_cases() -> QuerySet[Arrears]:
    return Arrears.objects.filter(ended_on=None)


def review(case: Arrears, day: date) -> bool:
    """End the case if its invoice is settled, disputed or extended. True if it still stands."""
    if pauses_on(day).filter(contract=case.contract_id).exists():
        _end([case], Arrears.Ending.PAUSED, day, day)
    elif not open_invoices().filter(pk=case.invoice_id).exists():
        _end([case], Arrears.Ending.SETTLED, day, day)
    return case.ended_on is None


def _end(cases: Sequence[Arrears], ending: str, day: date, told_on: date) -> None:
    Arrears.objects.filter(pk__among=[case.pk for case in cases]).update(
        ending=ending, ended_on=day
    )
    contracts = [case.contract for case in cases]
    call_back(contracts, (REMINDER, NOTICE))
    with_supply = supplied(contracts, day)
    own = Arrears.objects.filter(contract__among=[each.pk for each in contracts])
    approved = {*own.filter(stage=Stage.APPROVED).values_list("contract", flat=True)}
    chased = with_state().filter(pk__among=[case.invoice_id for case in cases])
    invoices: dict[int, Any] = {each.pk: each for each in chased.defer("issuer", "recipient")}
    still_overdue, messages = Counter[int](), []
    for bill in overdue_on(contracts, day):
        still_overdue[bill.contract_id] += bill.left
    for case in cases:
        contract, invoice = case.contract, invoices[case.invoice_id]
        case.ending, case.ended_on, case.invoice = ending, day, invoice
        is_supplied = contract.pk in with_supply
        is_cut_off = contract.pk in approved and not is_supplied and not contract.is_over
        if case.stage == Stage.APPROVED or is_cut_off:
            report(contract.pk, Hold.Reason.PAID_AFTER_CUT_OFF, day, CALL_BACK, invoice=invoice)
        # A debt that has been passed on, or given up on a leaver, is not theirs to hear of.
        if invoice.customer_id == contract.customer_id and (
            is_supplied or not invoice.is_written_off
        ):
            context = {
                "case": case,
                "is_cut_off": is_cut_off,
                "overdue": still_overdue[contract.pk],
            }
            by_post = case.stage != Stage.REMINDED
            messages.append(Message(contract, "arrears_closed", told_on, context, by_post=by_post))
    notify_all(messages)


@receiver(debts_changed)
def _end_cases_that_are_paid(days: dict[int, date], today: date, **kwargs: Any) -> None:
    by_day = defaultdict(list)
    paid = open_cases().filter(invoice__among=days, invoice__debt__left=0)
    for case in paid.select_related("contract__customer"):
        steps = case.reminded_on, case.first_notice_on, case.second_notice_on, case.approved_on
        by_day[max(days[case.invoice_id], *filter(None, steps))].append(case)
    for day, cases in sorted(by_day.items()):
        _end(cases, Arrears.Ending.SETTLED, day, max(day, today))
