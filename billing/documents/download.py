from io import BytesIO

from django.http import FileResponse

from billing.documents.archive import invoice_pdf, pdf_name
from billing.invoicing.models import Invoice


def pdf_response(invoice: Invoice) -> FileResponse:
    response = FileResponse(BytesIO(invoice_pdf(invoice)), filename=pdf_name(invoice))
    response["Cache-Control"] = "private, no-store"
    return response
