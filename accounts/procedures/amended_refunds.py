"""Telling a customer that the refund which we promised has been cancelled or corrected."""

from datetime import date
from typing import Any

from django.dispatch import receiver
from django.utils import translation
from django.utils.translation import gettext as _

from accounts.procedures import handling
from accounts.procedures.models import Procedure
from billing.collecting.refunds.amending import refund_amended
from billing.receivables.payments.models import Refund
from billing.templatetags.billing_formats import yen


@receiver(refund_amended)
def _tell_whoever_asked(old: Refund, new: Refund | None, day: date, **kwargs: Any) -> None:
    for procedure in Procedure.objects.filter(refund=old):
        for language, rows in procedure.summaries.items():
            with translation.override(language):
                rows[:] = _summary(old, new)
        with translation.override(procedure.customer.language):
            note = (
                _("We have corrected this refund, and are paying back %(amount)s.")
                if new
                else _("We have cancelled the refund of %(amount)s. Nothing was paid out.")
            ) % {"amount": yen((new or old).amount)}
        procedure.refund = new
        status = Procedure.Status.DONE if new else Procedure.Status.WITHDRAWN
        if procedure.contract.customer_id == procedure.customer_id:
            handling.move_to(procedure, status, day, note=note)
        else:  # the mail would go to the new holder
            procedure.status = status
            procedure.save()
            procedure.steps.create(day=day, status=status, note=note)


def _summary(old: Refund, new: Refund | None) -> list[list[str]]:
    rows = [[_("Refund"), yen((new or old).amount)]]
    if new and hasattr(new, "transfer"):
        rows.append([_("Paid into"), str(new.transfer)])
    return rows
