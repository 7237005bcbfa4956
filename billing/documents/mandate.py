"""The form by which a customer lets their bank pay our debits (預金口座振替依頼書)."""

from datetime import date

from billing.contracts.company.models import Company
from billing.contracts.models import PaymentMethod
from billing.documents.letter import sheet_pdf
from billing.documents.unprintable import check_holder
from billing.toolkit.banks import directory


def mandate_pdf(method: PaymentMethod, day: date) -> bytes:
    """The account number is left for the customer to write, so the file gives nothing away."""
    check_holder(method.contract, day)
    context = {
        "method": method,
        "customer": method.contract.customer,
        "place": directory.describe(
            method.bank_code, "" if method.post_number else method.branch_code
        ),
        "company": Company.issuer(),
    }
    return sheet_pdf("billing/mandate.html", context)
