"""What has been sent to customers."""

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.template.defaultfilters import linebreaksbr
from django.utils.translation import gettext_lazy as _

from billing.admin.base import CONTRACT_SEARCH, CUSTOMER_SEARCH, DownloadAdmin, ReadOnly
from billing.certificates.models import Certificate
from billing.delivery import outbox
from billing.delivery.models import Delivery
from billing.documents.archive import read_pdf
from billing.documents.download import pdf_response


@admin.register(Delivery)
class DeliveryAdmin(ReadOnly, admin.ModelAdmin[Delivery]):
    list_display = ("subject", "customer", "status", "sent_at", "by_post", "last_error")
    fields = (
        "customer",
        "subject",
        "invoice",
        "text",
        ("status", "sent_to", "sent_at"),
        ("attempts", "retry_at", "last_error"),
        ("by_post", "print_batch"),
    )
    list_filter = ("status", "by_post")
    list_select_related = ("invoice", "notice", "customer")
    search_fields = ("sent_to", *CUSTOMER_SEARCH)
    actions = ("retry",)

    @admin.display(description=_("subject"))
    def subject(self, delivery: Delivery) -> str:
        return str(delivery.notice or f"{_('Invoice')} {delivery.invoice}")

    @admin.display(description=_("text"))
    def text(self, delivery: Delivery) -> str:
        return linebreaksbr(delivery.notice.body if delivery.notice else "-", autoescape=True)

    def has_retry_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("billing.change_delivery")

    @admin.action(description=_("Queue unsent mail again"), permissions=["retry"])
    def retry(self, request: HttpRequest, deliveries: QuerySet[Delivery]) -> None:
        messages.success(
            request, _("Mail queued: %(count)s.") % {"count": outbox.retry(deliveries)}
        )


@admin.register(Certificate)
class CertificateAdmin(ReadOnly, DownloadAdmin):
    list_display = ("__str__", "kind", "contract", "issued_on", "by_post", "stamp_duty", "download")
    fields = (
        "kind",
        "contract",
        "issued_on",
        "since",
        "until",
        "amount",
        "fee",
        "by_post",
        "stamp_duty",
        "download",
    )
    list_filter = ("kind", "by_post")
    list_select_related = ("contract__customer",)
    search_fields = CONTRACT_SEARCH

    def file_response(self, certificate: Certificate) -> HttpResponseBase:
        return pdf_response(read_pdf(certificate.pdf), certificate.file_name)
