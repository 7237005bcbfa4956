"""Keeping a refund from the bank while a second person considers its correction."""

from billing.collecting.outgoing.series import Refunds
from billing.office.control.models import Approval
from billing.receivables.payments.models import Refund


def refund_files() -> Refunds:
    asked = Approval.objects.filter(model=Refund._meta.label_lower, status=Approval.Status.WAITING)
    return Refunds(held=asked.values("record_id"))
