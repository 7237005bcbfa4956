from collections.abc import Mapping
from datetime import date, timedelta

from billing.contracts.company.models import Company
from billing.invoicing.models import Invoice
from billing.invoicing.slips.barcode import HIGHEST_AMOUNT, Barcode
from billing.invoicing.slips.models import Slip
from billing.rules.invoicing.one_offs import stamp_duty


def new_slip(
    amounts: Mapping[Invoice, int], company: Company, day: date, due_on: date, reissue: int = 0
) -> Slip:
    """An unsaved slip for so much of each invoice, filed under the newest of them."""
    newest = max(amounts, key=lambda invoice: invoice.number)
    slip = Slip(
        invoice_id=newest.pk,
        reissue=reissue,
        issued_on=day,
        due_on=due_on,
        usable_until=max(due_on, day) + timedelta(company.slip_usable_days),
        amount=sum(amounts.values()),
        tax=sum(invoice.tax_in(amount) for invoice, amount in amounts.items()),
    )
    if company.slip_issuer_code and slip.amount <= HIGHEST_AMOUNT:
        barcode = Barcode(
            issuer=company.slip_issuer_code,
            # The reissue digit stops at 9, so the free field counts on.
            free_field=f"{company.slip_client_code}{newest.number:012}{reissue:04}",
            reissue=reissue,
            last_day=slip.usable_until,
            needs_stamp=bool(stamp_duty(slip.amount - slip.tax)),
            amount=slip.amount,
        )
        slip.barcode = str(barcode)
    return slip


def save_slip(amounts: Mapping[Invoice, int], company: Company, day: date, due_on: date) -> Slip:
    """One more slip for invoices that have been issued. Their customer must be locked."""
    *older, newest = sorted(amounts, key=lambda invoice: invoice.number)
    slip = new_slip(amounts, company, day, due_on, reissue=newest.slips.count())
    slip.save()
    slip.also_covers.set(older)
    return slip
