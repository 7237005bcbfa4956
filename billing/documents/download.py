from io import BytesIO

from django.http import FileResponse

from billing.documents.archive import invoice_pdf, pdf_name
from billing.invoicing.models import Invoice


def pdf_response(pdf: bytes, name: str) -> FileResponse:
    response = FileResponse(BytesIO(pdf), filename=name)
    response["Cache-Control"] = "private, no-store"
    return response


def invoice_response(invoice: Invoice) -> FileResponse:
    return pdf_response(invoice_pdf(invoice), pdf_name(invoice))
