"""The cut-off list. Nothing goes on it to the field without a person's approval."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from django.db import transaction
from django.dispatch import receiver
from django.utils.translation import gettext_noop as _

from billing.collecting.arrears.cases import open_cases, overdue, review
from billing.collecting.arrears.models import Arrears
from billing.contracts.locking import lock_customers
from billing.documents.delivery.models import Delivery
from billing.documents.delivery.notices import notify
from billing.invoicing.loading import terms_of
from billing.metering.ending import has_supply, readings_changed, record_end_dates
from billing.receivables.payments.balances import balances
from billing.rules.errors import BillingError
from billing.rules.metering.readings import ReadingKind
from billing.toolkit.tables.writer import Value

HEADINGS = (
    "supply_point",
    "customer_number",
    "name",
    "address",
    "overdue",
    "first_notice_on",
    "second_notice_on",
    "cut_off_on",
    "approved_on",
    "approved_by",
)


def approve_cut_off(case: Arrears, approver: str, day: date) -> None:
    with transaction.atomic():
        lock_customers([case.contract.customer_id])
        listed = open_cases().filter(pk=case.pk, stage=Arrears.Stage.LISTED).first()
        if listed is None:
            raise BillingError(_("This case is not on the cut-off list."))
        if _stands(listed, day):
            _require_notices_sent(listed)
            listed.stage, listed.approved_on, listed.approved_by = (
                Arrears.Stage.APPROVED,
                day,
                approver,
            )
            listed.save()
            return
    # Outside the transaction, so that a case that has just ended stays ended.
    raise BillingError(_("The invoice has since been paid or disputed, or the contract has ended."))


def approved_rows(day: date) -> Iterator[list[Value]]:
    """Checked again as it is read, so that nobody who has just paid is on it."""
    for case in open_cases().filter(stage=Arrears.Stage.APPROVED).order_by("cut_off_on", "pk"):
        contract = case.contract
        if _stands(case, day):
            yield [
                contract.supply_point,
                contract.customer.number,
                contract.customer.name,
                contract.address,
                sum(balances(overdue(day).filter(contract=contract)).values()),
                case.first_notice_on,
                case.second_notice_on,
                case.cut_off_on,
                case.approved_on,
                case.approved_by,
            ]


def end_if_cut_off(contracts: Collection[int]) -> None:
    """For stops that were stored before their cut-off was approved, or by format 1."""
    if contracts and _take_stops_as_final(contracts):
        record_end_dates(contracts)


@receiver(readings_changed)
def _take_stops_as_final(contracts: Collection[int], **kwargs: Any) -> bool:
    """Under some terms a cut-off ends the contract. A stop that has been billed stays a stop."""
    found = False
    for case in open_cases().filter(contract__among=contracts, stage=Arrears.Stage.APPROVED):
        contract = case.contract
        last = contract.readings.order_by("day").last()
        stops = contract.readings.filter(kind=ReadingKind.STOP, day__gte=case.cut_off_on)
        if not last or contract.is_over or contract.charges.filter(end__gte=last.day).exists():
            continue
        ends = terms_of(contract).edition(last.day).ending.non_payment == "ends_contract"
        is_back = contract.readings.filter(day=last.day, kind=ReadingKind.RESUME).exists()
        if ends and not is_back and stops.filter(day=last.day).update(kind=ReadingKind.CUT_OFF):
            notify(contract, "ended_for_arrears", last.day, {"day": last.day}, by_post=True)
            found = True
    return found


def _stands(case: Arrears, day: date) -> bool:
    return (
        review(case, day)
        and has_supply(case.contract, day)
        and overdue(day).filter(pk=case.invoice_id).exists()
    )


def _require_notices_sent(case: Arrears) -> None:
    notices = Delivery.objects.filter(
        notice__contract=case.contract_id,
        notice__kind="cut_off_notice",
        notice__day__gt=case.reminded_on,
    )
    if notices.filter(print_batch=None).exclude(status=Delivery.Status.SENT).exists():
        raise BillingError(
            _("A notice has been neither mailed nor printed, so it gave no warning.")
        )
