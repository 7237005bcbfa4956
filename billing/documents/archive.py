"""Each invoice's PDF is made once, and the same bytes are handed out ever after."""

import hashlib

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.documents.invoice import invoice_html
from billing.documents.models import StoredPdf
from billing.invoicing.models import Invoice
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.rules.errors import BillingError


class DamagedPdfError(BillingError):
    """A stored PDF is gone or altered. It is never made again in its place."""


def pdf_name(invoice: Invoice) -> str:
    return f"invoice-{invoice}.pdf"


def invoice_pdf(invoice: Invoice) -> bytes:
    if invoice.is_old_bill:
        raise BillingError(_("The old system issued this bill, so there is no PDF of it here."))
    return read_pdf(StoredPdf.objects.filter(invoice=invoice).first() or _store(invoice))


def read_pdf(stored: StoredPdf) -> bytes:
    try:
        with default_storage.open(stored.path) as file:
            content: bytes = file.read()
    except FileNotFoundError:
        content = b""
    if hashlib.sha256(content).hexdigest() != stored.sha256:
        message = _("The stored PDF %(path)s is missing or altered. Restore it from a backup.")
        raise DamagedPdfError(message, path=stored.path)
    return content


def store_pdf(wanted_path: str, pdf: bytes) -> StoredPdf:
    """Keep a document other than an invoice."""
    path = default_storage.save(wanted_path, ContentFile(pdf))
    return StoredPdf.objects.create(path=path, sha256=hashlib.sha256(pdf).hexdigest())


def _store(invoice: Invoice) -> StoredPdf:
    from billing.documents.typesetting import typeset  # WeasyPrint takes a second to import

    pdf, unprintable = typeset(invoice_html(invoice.pk))
    wanted_path = f"invoices/{invoice.issued_on:%Y/%m/%d}/{pdf_name(invoice)}"
    path = default_storage.save(wanted_path, ContentFile(pdf))
    with transaction.atomic():
        stored, is_first = StoredPdf.objects.get_or_create(
            invoice=invoice, defaults={"path": path, "sha256": hashlib.sha256(pdf).hexdigest()}
        )
        if unprintable:
            _report_unprintable(invoice, unprintable)
    if not is_first and stored.path != path:
        default_storage.delete(path)  # another process finished first, and its PDF stands
    return stored


def _report_unprintable(invoice: Invoice, characters: str) -> None:
    named = ", ".join(f"{character} (U+{ord(character):04X})" for character in characters)
    message = _(
        "No font has %(characters)s, so invoice %(number)s shows 〓 in its place. "
        "Respell the name or address, or install a font that has it."
    )
    reason = Hold.Reason.UNPRINTABLE
    report(
        invoice.contract_id, reason, invoice.issued_on, message, characters=named, number=invoice
    )
