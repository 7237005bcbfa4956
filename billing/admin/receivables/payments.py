"""Money received and paid back, other charges and deposits."""

from typing import Any

from django.contrib import admin
from django.db.models import Q, Sum
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from billing.admin.issuing import charge_tasks
from billing.admin.receivables import account_tasks
from billing.admin.receivables.statements import ImportStatement
from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, link_to, yen
from billing.admin.toolkit.filters import open_filter, range_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.collecting.payments.importer import PaymentImporter
from billing.collecting.stores.importer import SlipReturnImporter
from billing.collecting.stores.models import SlipReceipt
from billing.collecting.transfers.states import line_of
from billing.documents.advice import extra_working
from billing.documents.figures import figure
from billing.invoicing.models import Extra
from billing.issuing.deposits.models import Deposit, DepositRelease
from billing.receivables.payments.models import Payment, WriteOff
from billing.toolkit.tables import dates


@admin.register(Payment)
class PaymentAdmin(ReadOnly, TaskAdmin):
    list_tasks = (importing(PaymentImporter, "billing.add_payment"), ImportStatement)
    list_display = ("day", "customer", yen, "source", "short_reference", "state")
    fields = (
        "day",
        "posted_on",
        "customer",
        "amount",
        "source",
        "sender",
        "reference",
        "line",
        "state",
        "settles",
    )
    list_filter = (range_filter("day", _("paid on"), dates.day, "date"), "source")
    list_select_related = ("customer", "reversal", "unconfirmed")
    search_fields = ("reference",)
    customer_path = "customer"
    tasks = (account_tasks.ReversePayment,)

    @admin.display(description=_("reference"))
    def short_reference(self, payment: Payment) -> str:
        return Truncator(payment.reference).chars(30)

    @admin.display(description=_("status"))
    def state(self, payment: Payment) -> str:
        if hasattr(payment, "reversal"):
            return _("Reversed: %(reversal)s") % {"reversal": payment.reversal}
        return str(_("Early report")) if hasattr(payment, "unconfirmed") else ""

    @admin.display(description=_("statement line"))
    def line(self, payment: Payment) -> str:
        twin = getattr(payment, "twin", payment)
        line = line_of(payment.reference) or line_of(twin.reference)
        return link_to(line) if line else "-"

    @admin.display(description=_("set against"))
    def settles(self, payment: Payment) -> str:
        sums = payment.uses.values_list("debt__reference").annotate(total=Sum("amount"))
        rows = (
            (reference or _("refund"), figure(total))
            for reference, total in sums.order_by("debt__reference")
            if total
        )
        return format_html_join("", "<div>{}: {}</div>", rows)


@admin.register(SlipReceipt)
class SlipReceiptAdmin(ReadOnly, TaskAdmin):
    list_tasks = (importing(SlipReturnImporter, "billing.add_slipreceipt"),)
    list_display = ("day", yen, "status", "store", "barcode")
    list_filter = ("status", "day")
    search_fields = ("barcode",)


@admin.register(WriteOff)
class WriteOffAdmin(ReadOnly, StaffAdmin):
    list_display = ("day", "debt", yen, "reason")
    list_select_related = ("debt",)
    customer_path = "debt__customer"


@admin.register(Extra)
class ExtraAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", "contract", "description", yen, "billed_on", "waived_for")
    fields = ("day", "contract", "description", "amount", "working", "billed_on", "waived_for")
    list_filter = (
        open_filter(Q(line=None, waived_for=""), _("Not billed yet"), _("Billed or waived")),
        "kind",
    )
    list_select_related = ("contract__customer", "line__invoice")
    customer_path = "contract__customer"
    tasks = (charge_tasks.WaiveUnbilled,)

    @admin.display(description=_("invoice"))
    def billed_on(self, extra: Extra) -> str:
        return link_to(extra.line.invoice) if hasattr(extra, "line") else "-"

    @admin.display(description=_("calculation"))
    def working(self, extra: Extra) -> str:
        return extra_working(extra)


class ReleaseInline(ReadOnly, admin.TabularInline[DepositRelease, Deposit]):
    model = DepositRelease
    fields = ("interest", "payment")


@admin.register(Deposit)
class DepositAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", "contract", yen, "held_until", "left")
    fields = ("contract", "day", "amount", "expected_monthly", "held_until", "left")
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"
    inlines = (ReleaseInline,)
    tasks = (charge_tasks.ReturnDeposit,)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("releases__payment")

    @admin.display(description=_("still held"))
    def left(self, deposit: Deposit) -> str:
        return figure(deposit.balance)
