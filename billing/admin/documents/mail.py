"""What has been sent to customers."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.defaultfilters import linebreaksbr
from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly, act_on_each
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task
from billing.collecting.printing.batches import waiting_for_print
from billing.documents.delivery import bounces, outbox, stops
from billing.documents.delivery.models import KINDS_WITH_CODES, Delivery
from billing.documents.delivery.replies import BOUNCED
from billing.documents.delivery.tasks import hand_over_now, send_pending
from billing.documents.figures import figure
from billing.rules.errors import BillingError
from billing.toolkit.background import has_workers


class SendMail(Task):
    slug, title, permission = "send", _("Send the waiting mail"), "billing.change_delivery"
    runs_in_background = commits_as_it_goes = True

    def facts(self) -> Facts:
        yield _("Waiting"), figure(outbox.pending().count())
        if stop := stops.current():
            yield _("Sending has stopped"), stop.cause

    def perform(self) -> StrOrPromise:
        if has_workers():
            return _("Handed to the workers: %(count)s.") % {"count": figure(hand_over_now())}
        self.pulse.total = outbox.pending().count()
        outcomes = send_pending(self.pulse.advance)
        stops.require_sending()
        return _("Sent: %(sent)s. Failed: %(failed)s.") % {
            name: figure(outcomes[name]) for name in ("sent", "failed")
        }


class PostMail(Task):
    slug, title, permission = "post", _("Post the waiting mail instead"), "billing.change_delivery"
    explanation = _(
        "For when the cause cannot be removed soon. The mail goes into the next print batch, and "
        "no customer is asked for another address. News of a reading goes on waiting."
    )
    facts = SendMail.facts

    def perform(self) -> StrOrPromise:
        if not stops.current():
            raise BillingError(gettext_noop("Sending has not stopped, so the mail can be sent."))
        count = outbox.post_instead()
        stops.lift_if_idle()
        return _("Waiting to be printed: %(count)s.") % {"count": figure(count)}


class TroubleFilter(admin.SimpleListFilter):
    title, parameter_name = _("last error"), "trouble"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("yes", _("Failed mail"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset & outbox.failing() if self.value() else queryset


@admin.register(Delivery)
class DeliveryAdmin(ReadOnly, TaskAdmin):
    list_display = ("subject", "customer", "status", "sent_at", "post", "trouble")
    fields = (
        "customer",
        "subject",
        "invoice",
        "text",
        ("status", "sent_to", "sent_at"),
        ("attempts", "retry_at", "trouble"),
        ("post", "print_batch"),
    )
    list_filter = ("status", TroubleFilter, "by_post")
    list_tasks = (SendMail, PostMail)
    list_select_related = ("invoice", "notice", "customer", "print_batch")
    search_fields = ("=sent_to",)
    customer_path = "customer"
    actions = ("retry", "trust")

    def list_facts(self) -> Facts:
        stop = stops.current()
        since = stop and date_format(localtime(stop.since), "DATETIME_FORMAT")
        return [(_("Sending has stopped"), since)] if since else []

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        is_usual = self.has_retry_permission(request) and not stops.current()
        buttons = {"tasks": [(SendMail.slug, SendMail.title)]} if is_usual else {}
        return super().changelist_view(request, buttons | (extra_context or {}))

    @admin.display(description=_("subject"))
    def subject(self, delivery: Delivery) -> str:
        return str(delivery.notice or f"{_('Invoice')} {delivery.invoice}")

    @admin.display(description=_("By post"))
    def post(self, delivery: Delivery) -> StrOrPromise:
        if delivery.print_batch:
            return date_format(delivery.print_batch.day)
        may_wait = delivery.by_post or delivery.status != Delivery.Status.SENT
        is_waiting = may_wait and waiting_for_print().filter(pk=delivery.pk).exists()
        return _("Waiting to be printed") if is_waiting else "-"

    @admin.display(description=_("last error"))
    def trouble(self, delivery: Delivery) -> str:
        """The mail server's own words stay as they came."""
        return delivery.last_error.replace(BOUNCED, gettext("Bounced:"), 1)

    @admin.display(description=_("text"))
    def text(self, delivery: Delivery) -> str:
        """Never a claim's code, with which a clerk could act as the customer."""
        notice = delivery.notice
        text = notice.body if notice and notice.kind not in KINDS_WITH_CODES else "-"
        return linebreaksbr(text, autoescape=True)

    def has_retry_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("billing.change_delivery")

    @admin.action(description=_("Queue unsent mail again"), permissions=["retry"])
    def retry(self, request: HttpRequest, deliveries: QuerySet[Delivery]) -> None:
        unsent = deliveries.exclude(status=Delivery.Status.SENT).iterator()

        def queue(delivery: Delivery) -> None:
            outbox.retry(Delivery.objects.filter(pk=delivery.pk))

        act_on_each(self, request, unsent, queue, _("Queue unsent mail again"))

    @admin.action(description=_("The address works again"), permissions=["retry"])
    def trust(self, request: HttpRequest, deliveries: QuerySet[Delivery]) -> None:
        def clear(delivery: Delivery) -> None:
            bounces.clear([delivery.address])

        act_on_each(self, request, deliveries.iterator(), clear, _("The address works again"))
