"""Every mail's HTML part: its text, in the operator's name and colour. It loads nothing."""

from django.template.loader import render_to_string

from billing.contracts.company.models import Company

SIGNATURE_MARK = "\n-- \n"


def html_part(subject: str, text: str, company: Company) -> str:
    body, _mark, signature = text.partition(SIGNATURE_MARK)
    context = {
        "subject": subject,
        "body": body.strip(),
        "signature": signature.strip(),
        "company": company,
    }
    return render_to_string("billing/mail.html", context)
