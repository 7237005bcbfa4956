from collections.abc import Mapping
from pathlib import PurePosixPath

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.encoding import punycode

from billing.company.models import Company
from billing.delivery.models import Delivery
from billing.documents.archive import invoice_pdf, pdf_name, read_pdf
from billing.documents.invoice import title


def delivery_pdfs(delivery: Delivery) -> dict[str, bytes]:
    """By file name. The slip is not among them: a mailed and a posted copy get paid twice."""
    pdfs = {}
    if delivery.invoice:
        pdfs[pdf_name(delivery.invoice)] = invoice_pdf(delivery.invoice)
    if delivery.notice and (enclosure := delivery.notice.enclosure):
        pdfs[PurePosixPath(enclosure.path).name] = read_pdf(enclosure)
    return pdfs


def compose(delivery: Delivery, pdfs: Mapping[str, bytes], company: Company) -> EmailMessage:
    invoice, notice = delivery.invoice, delivery.notice
    if invoice and not notice:
        template, name = "invoice", f"invoice-{invoice}"
        subject = f"{title(invoice)}（No. {invoice}）"
    else:
        template, name, subject = "notice", f"notice-{delivery.notice_id}", str(notice)
    context = {
        "delivery": delivery,
        "invoice": invoice,
        "company": company,
        "site_url": settings.SITE_URL,
    }
    with translation.override("ja"):
        body = render_to_string(f"billing/{template}_mail.txt", context)
    domain = punycode(company.email.rpartition("@")[2])
    return EmailMessage(
        subject=" ".join(f"【{company.name}】{subject}".split()),
        body=body,
        from_email=company.sender,
        to=[delivery.address],
        attachments=[(file, pdf, "application/pdf") for file, pdf in pdfs.items()],
        headers={
            # The same on every attempt, so that a mail repeated after a crash is seen as one.
            "Message-ID": f"<{name}.{delivery.pk}@{domain}>",
            "Auto-Submitted": "auto-generated",
        },
    )
