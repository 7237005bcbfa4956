from django.conf import settings
from django.core.mail import EmailMessage, EmailMultiAlternatives
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.encoding import punycode

from billing.contracts.company.models import Company
from billing.documents.delivery.envelopes import Attachments
from billing.documents.delivery.layout import html_part
from billing.documents.delivery.models import Delivery
from billing.documents.delivery.unsubscribing import headers_for
from billing.documents.invoice import title
from billing.toolkit.mail_addresses import for_sending


def compose(delivery: Delivery, attached: Attachments, company: Company) -> EmailMessage:
    invoice, notice, customer = delivery.invoice, delivery.notice, delivery.customer
    language = notice.language if notice else customer.language if customer else "ja"
    context = {
        "delivery": delivery,
        "invoice": invoice,
        "company": company,
        "site_url": settings.SITE_URL,
        "is_too_large": attached.are_too_many,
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
    domain = punycode(company.email.rpartition("@")[2])
    return EmailMultiAlternatives(
        subject=" ".join(f"【{company.name}】{subject}".split()),
        body=body,
        alternatives=[(html, "text/html")],
        from_email=company.sender,
        to=[for_sending(delivery.address)],
        attachments=[(each.name, each.pdf, "application/pdf") for each in attached.files],
        headers={
            # The same on every attempt, so that a mail repeated after a crash is seen as one.
            "Message-ID": f"<{name}.{delivery.pk}@{domain}>",
            "Auto-Submitted": "auto-generated",
            **headers_for(delivery),
        },
    )
