from collections.abc import Mapping
from pathlib import PurePosixPath

from django.conf import settings
from django.core.mail import EmailMessage, EmailMultiAlternatives
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.encoding import punycode

from billing.contracts.company.models import Company
from billing.documents.archive import invoice_pdf, pdf_name, read_pdf
from billing.documents.delivery.layout import html_part
from billing.documents.delivery.models import STATEMENT, Delivery, Notice
from billing.documents.invoice import title
from billing.documents.statement import statement_name, statement_pdf
from billing.invoicing.models import Invoice


def delivery_pdfs(delivery: Delivery) -> dict[str, bytes]:
    """By file name. The slip is not among them: a mailed and a posted copy get paid twice."""
    pdfs = {}
    if delivery.invoice:
        pdfs[pdf_name(delivery.invoice)] = invoice_pdf(delivery.invoice)
    if delivery.notice and (enclosure := delivery.notice.enclosure):
        pdfs[PurePosixPath(enclosure.path).name] = read_pdf(enclosure)
    if delivery.notice and delivery.notice.kind == STATEMENT:
        invoices = enclosed_invoices(delivery.notice)
        pdfs[statement_name(invoices)] = statement_pdf(invoices)
        pdfs |= {pdf_name(invoice): invoice_pdf(invoice) for invoice in invoices}
    return pdfs


def enclosed_invoices(statement: Notice) -> list[Invoice]:
    own = Invoice.objects.filter(deliveries__notice=statement).select_related("debt")
    return list(own.prefetch_related("lines__charge").order_by("number"))


def compose(delivery: Delivery, pdfs: Mapping[str, bytes], company: Company) -> EmailMessage:
    invoice, notice, customer = delivery.invoice, delivery.notice, delivery.customer
    language = notice.language if notice else customer.language if customer else "ja"
    context = {
        "delivery": delivery,
        "invoice": invoice,
        "company": company,
        "site_url": settings.SITE_URL,
    }
    with translation.override(language):
        if invoice and not notice:
            name, template = f"invoice-{invoice}", f"notices/{language}/invoice_mail.txt"
            subject = f"{title(invoice)}（No. {invoice}）"
        else:
            name, template, subject = (
                f"notice-{delivery.notice_id}",
                "billing/notice_mail.txt",
                str(notice),
            )
        body = render_to_string(template, context)
        html = html_part(subject, body, company)
    declined = () if not customer or customer.mail_pdfs else ("invoice-", "statement-")
    domain = punycode(company.email.rpartition("@")[2])
    return EmailMultiAlternatives(
        subject=" ".join(f"【{company.name}】{subject}".split()),
        body=body,
        alternatives=[(html, "text/html")],
        from_email=company.sender,
        to=[delivery.address],
        attachments=[
            (file, pdf, "application/pdf")
            for file, pdf in pdfs.items()
            if not file.startswith(declined)
        ],
        headers={
            # The same on every attempt, so that a mail repeated after a crash is seen as one.
            "Message-ID": f"<{name}.{delivery.pk}@{domain}>",
            "Auto-Submitted": "auto-generated",
        },
    )
