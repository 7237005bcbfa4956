from django.contrib import admin
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, yen
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task, reason_field
from billing.collecting.cards.charging import send_slip_instead
from billing.collecting.cards.gateway import Advice
from billing.collecting.cards.models import CardCharge, CardRefund


class SendSlipInstead(Task):
    slug, title, permission = "slip", _("Give up and send a slip"), "billing.add_slip"
    explanation = _("Stripe is asked first whether it has the charge. The slip is free.")
    commits_as_it_goes = True

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: CardCharge) -> bool:
        return record.status == CardCharge.Status.OPEN and not record.is_checkout

    def perform(self) -> StrOrPromise:
        send_slip_instead(self.record, self.today)
        return _("Gave up the charge, and queued a slip.")


@admin.register(CardCharge)
class CardChargeAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", "contract", yen, "status", "what_follows", "last_error")
    fields = (
        "day",
        "contract",
        "amount",
        "status",
        "gateway_id",
        "payment",
        "what_follows",
        "last_error",
    )
    list_filter = ("status", "day")
    list_select_related = ("contract__customer",)
    search_fields = ("gateway_id",)
    customer_path = "contract__customer"
    tasks = (SendSlipInstead,)

    @admin.display(description=_("what follows"))
    def what_follows(self, charge: CardCharge) -> StrOrPromise:
        if charge.status != CardCharge.Status.FAILED or charge.is_checkout:
            return "-"
        if charge.retry_on:
            words = _("A passing trouble. What is unpaid on %(day)s is charged again.")
            if charge.advice == Advice.AUTHENTICATE:
                words = _("We asked for confirmation. What is unpaid on %(day)s is charged again.")
            return words % {"day": date_format(charge.retry_on)}
        if charge.advice == Advice.NEW_CARD:
            return _("The card is not used again. We sent a slip, and asked for another card.")
        return _("We sent a slip. The card is tried with the next bill.")


@admin.register(CardRefund)
class CardRefundAdmin(ReadOnly, StaffAdmin):
    list_display = fields = ("day", "refund", "charge", "status", "last_error")
    list_filter = ("status",)
    list_select_related = ("refund", "charge")
