from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.encoding import punycode

from billing.company.models import Company
from billing.delivery.models import Delivery
from billing.documents.archive import pdf_name
from billing.documents.invoice import title


def invoice_mail(delivery: Delivery, pdf: bytes, company: Company) -> EmailMessage:
    invoice = delivery.invoice
    context = {"invoice": invoice, "company": company, "site_url": settings.SITE_URL}
    with translation.override("ja"):
        body = render_to_string("billing/invoice_mail.txt", context)
    subject = f"【{company.name}】{title(invoice)}（No. {invoice}）"
    domain = punycode(company.email.rpartition("@")[2])
    return EmailMessage(
        subject=" ".join(subject.split()),
        body=body,
        from_email=company.sender,
        to=[invoice.customer.email],
        attachments=[(pdf_name(invoice), pdf, "application/pdf")],
        headers={
            # The same on every attempt, so that a mail repeated after a crash is seen as one.
            "Message-ID": f"<invoice-{invoice}.{delivery.pk}@{domain}>",
            "Auto-Submitted": "auto-generated",
        },
    )
