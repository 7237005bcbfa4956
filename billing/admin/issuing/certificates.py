from django.contrib import admin
from django.http import HttpResponseBase

from billing.admin.toolkit.base import DownloadAdmin, ReadOnly
from billing.documents.archive import read_pdf
from billing.documents.download import pdf_response
from billing.issuing.certificates.models import Certificate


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
    customer_path = "contract__customer"

    def file_response(self, certificate: Certificate) -> HttpResponseBase:
        return pdf_response(read_pdf(certificate.pdf), certificate.file_name)
