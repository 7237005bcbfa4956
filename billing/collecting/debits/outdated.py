"""Open debits that no longer ask for what is owed, after a correction or a payment."""

from datetime import date
from typing import Any

from django.db.models import F, QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext_noop as _

from billing.collecting.debits.models import Debit
from billing.issuing.accounts.updating import debts_changed
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.models import PaymentRequest
from billing.rules.errors import BillingError


def outdated_debits() -> QuerySet[Debit]:
    awaited = Debit.objects.filter(request__status=PaymentRequest.Status.OPEN)
    return awaited.exclude(request__amount=F("request__invoice__debt__left"))


class DebitWatch:
    """Made before a piece of work, so that whoever does it hears if it outdates a debit."""

    def __init__(self) -> None:
        self._known = {*_open_reports().values_list("pk", flat=True)}

    def warnings(self) -> list[BillingError]:
        message = _(
            "Open debits that now differ from what is owed: %(count)s. "
            "If the bank has yet to act, withdraw and remake the request."
        )
        new = {*_open_reports().values_list("pk", flat=True)} - self._known
        return [BillingError(message, count=len(new))] if new else []


def close_reports(day: date) -> None:
    """Those whose debit has been answered or withdrawn, or agrees again."""
    still = outdated_debits().values("request__invoice__contract")
    _open_reports().exclude(contract__in=still).update(resolved_on=day)


def _open_reports() -> QuerySet[Hold]:
    return Hold.objects.filter(reason=Hold.Reason.DEBIT_DIFFERS, resolved_on=None)


@receiver(debts_changed)
def _report_outdated_debits(days: dict[int, date], **kwargs: Any) -> None:
    awaited = Debit.objects.filter(
        request__invoice__among=days, request__status=PaymentRequest.Status.OPEN
    )
    debits = [*awaited.select_related("batch", "request__invoice__debt")]
    message = _(
        "Request %(batch)s debits %(asked)s yen for invoice %(invoice)s, but %(owed)s yen is owed. "
        "If the bank has yet to act, withdraw and remake it. If not, any excess becomes credit."
    )
    for debit in debits:
        invoice, asked = debit.request.invoice, debit.request.amount
        if asked != invoice.debt.left:
            values = {"batch": debit.batch, "asked": f"{asked:,}", "owed": f"{invoice.debt.left:,}"}
            reason, day = Hold.Reason.DEBIT_DIFFERS, days[invoice.pk]
            report(invoice.contract_id, reason, day, message, invoice=invoice, **values)
    if debits:
        close_reports(max(days.values()))
