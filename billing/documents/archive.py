"""Each invoice's PDF is made once, and the same bytes are handed out ever after."""

import hashlib
from collections.abc import Collection, Sequence
from typing import Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.documents.breakdown import load_invoices
from billing.documents.invoice import invoice_sheet
from billing.documents.models import StoredPdf
from billing.documents.unprintable import report_on_invoice
from billing.invoicing.models import Invoice
from billing.rules.errors import BillingError


class DamagedPdfError(BillingError):
    """A stored PDF is gone or altered. It is never made again in its place."""


def pdf_name(invoice: Invoice) -> str:
    return f"invoice-{invoice}.pdf"


def invoice_pdf(invoice: Invoice) -> bytes:
    if invoice.is_old_bill:
        raise BillingError(_("The old system issued this bill, so there is no PDF of it here."))
    if stored := StoredPdf.objects.filter(invoice=invoice).first():
        return read_pdf(stored)
    return invoice_pdfs(load_invoices([invoice.pk]).values(), Company.current())[invoice.pk]


def invoice_pdfs(invoices: Collection[Invoice], brand: Company) -> dict[Any, bytes]:
    """By id, for invoices from `load_invoices`. Those that have none yet are made and stored."""
    stored = StoredPdf.objects.filter(invoice__among=[each.pk for each in invoices])
    pdfs = {each.invoice_id: read_pdf(each) for each in stored}
    if new := [each for each in invoices if each.pk not in pdfs]:
        return pdfs | _store(new, brand)
    return pdfs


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


def _store(invoices: Sequence[Invoice], brand: Company) -> dict[Any, bytes]:
    from billing.documents.typesetting.filling import sheet_pdf

    with translation.override("ja"):
        made = {invoice: sheet_pdf(invoice_sheet(invoice, brand)) for invoice in invoices}
    rows = {}
    for invoice, (pdf, _unprintable) in made.items():
        wanted_path = f"invoices/{invoice.issued_on:%Y/%m/%d}/{pdf_name(invoice)}"
        path = default_storage.save(wanted_path, ContentFile(pdf))
        digest = hashlib.sha256(pdf).hexdigest()
        rows[invoice.pk] = StoredPdf(invoice_id=invoice.pk, path=path, sha256=digest)
    with transaction.atomic():
        StoredPdf.objects.bulk_create(rows.values(), ignore_conflicts=True)
        for invoice, (_pdf, unprintable) in made.items():
            if unprintable:
                report_on_invoice(invoice, unprintable)
    pdfs: dict[Any, bytes] = {invoice.pk: each.pdf for invoice, each in made.items()}
    for stored in StoredPdf.objects.filter(invoice__among=rows):
        ours = rows[stored.invoice_id or 0]
        if stored.path != ours.path:  # another process finished first, and its PDF stands
            default_storage.delete(ours.path)
        if stored.sha256 != ours.sha256:
            pdfs[stored.invoice_id] = read_pdf(stored)
    return pdfs
