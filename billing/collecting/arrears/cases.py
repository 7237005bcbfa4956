"""What is overdue, and ending a case once its ground is gone."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext_noop as _

from billing.collecting.arrears.models import Arrears
from billing.collecting.partners.handover import is_for
from billing.collecting.partners.models import PartnerBatch
from billing.documents.delivery.notices import notify
from billing.invoicing.pauses import pauses_on
from billing.issuing.accounts.updating import debts_changed
from billing.metering.ending import has_supply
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
from billing.toolkit.precompiled import Ids, precompiled

Stage = Arrears.Stage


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


@precompiled
def overdue_on(contracts: Ids, day: date) -> Iterable[Any]:
    """Their present holders' bills, oldest first."""
    own = overdue(day).filter(contract__among=contracts, customer=F("contract__customer"))
    return own.defer("issuer", "recipient")


def open_cases() -> QuerySet[Arrears]:
    return Arrears.objects.filter(ended_on=None)


def review(case: Arrears, day: date) -> bool:
    """End the case if its invoice is settled, disputed or extended. True if it still stands."""
    if pauses_on(day).filter(contract=case.contract_id).exists():
        case.ending = Arrears.Ending.PAUSED
    elif not open_invoices().filter(pk=case.invoice_id).exists():
        case.ending = Arrears.Ending.SETTLED
    else:
        return True
    case.ended_on = day
    case.save()
    contract = case.contract
    is_supplied = has_supply(contract, day)
    was_approved = contract.arrears.filter(stage=Stage.APPROVED).exists()
    is_cut_off = was_approved and not is_supplied and not contract.is_over
    if case.stage == Stage.APPROVED or is_cut_off:
        message = _(
            "A cut-off was approved for invoice %(invoice)s, which is now paid or no longer "
            "chased. Call the cut-off back, or restore the supply once nothing is overdue."
        )
        report(case.contract_id, Hold.Reason.PAID_AFTER_CUT_OFF, day, message, invoice=case.invoice)
    # A debt that has been passed on, or given up on a leaver, is not theirs to hear of.
    invoice: Any = with_state().get(pk=case.invoice_id)
    if invoice.customer_id == contract.customer_id and (is_supplied or not invoice.is_written_off):
        context = {
            "case": case,
            "is_cut_off": is_cut_off,
            "overdue": sum(each.left for each in overdue_on([contract.pk], day)),
        }
        notify(contract, "arrears_closed", day, context, by_post=case.stage != Stage.REMINDED)
    return False


@receiver(debts_changed)
def _end_cases_that_are_paid(days: dict[int, date], **kwargs: Any) -> None:
    for case in _paid(days):
        steps = case.reminded_on, case.first_notice_on, case.second_notice_on, case.approved_on
        review(case, max(days[case.invoice_id], *filter(None, steps)))


@precompiled
def _paid(invoices: Ids) -> Iterable[Arrears]:
    return open_cases().filter(invoice__among=invoices, invoice__debt__left=0)
