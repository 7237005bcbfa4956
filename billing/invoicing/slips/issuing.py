from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from billing.contracts.company.models import Company
from billing.invoicing.late_prices import TwoPrices, as_groups_stand
from billing.invoicing.models import Invoice
from billing.invoicing.slips.barcode import HIGHEST_AMOUNT, Barcode
from billing.invoicing.slips.models import Slip
from billing.rules.invoicing.one_offs import stamp_duty
from billing.toolkit.inserting import insert_all, insert_rows
from billing.toolkit.restores import slip_mark


class Asked(NamedTuple):
    """So much of each invoice. Its slip is filed under the newest of them."""

    amounts: Mapping[Invoice, int]
    due_on: date

    @property
    def newest(self) -> Invoice:
        return max(self.amounts, key=lambda invoice: (invoice.issued_on, invoice.number))


def save_slips(asked: Sequence[Asked], company: Company, day: date) -> list[Slip]:
    """No two may be for the same invoice. Their customers must be locked."""
    if not asked:
        return []
    filed_under = [each.newest for each in asked]
    stored = Slip.objects.filter(invoice__among=[invoice.pk for invoice in filed_under])
    earlier = Counter(stored.values_list("invoice", flat=True))
    prices = as_groups_stand([each.amounts for each in asked], day)
    mark = slip_mark()
    slips = insert_all(
        _new_slip(each, invoice, own, company, day, earlier[invoice.pk], mark)
        for each, invoice, own in zip(asked, filed_under, prices, strict=True)
    )
    older = [
        (slip.pk, invoice.pk)
        for each, slip in zip(asked, slips, strict=True)
        for invoice in each.amounts
        if invoice.pk != slip.invoice_id
    ]
    insert_rows(Slip.also_covers.through, ("slip", "invoice"), older)
    return slips


def _new_slip(
    asked: Asked,
    newest: Invoice,
    prices: TwoPrices | None,
    company: Company,
    day: date,
    reissue: int,
    mark: int,
) -> Slip:
    amounts, due_on = asked
    slip = Slip(
        invoice=newest,
        reissue=reissue,
        issued_on=day,
        due_on=due_on,
        usable_until=max(due_on, day) + timedelta(company.slip_usable_days),
        amount=sum(amounts.values()),
        tax=sum(invoice.tax_in(amount) for invoice, amount in amounts.items()),
    )
    if prices:
        slip.early_until, slip.surcharge = prices.early_until, prices.surcharge
    if company.slip_issuer_code and slip.amount <= HIGHEST_AMOUNT:
        serial = (mark * 100 + reissue) % 10_000
        barcode = Barcode(
            issuer=company.slip_issuer_code,
            # The reissue digit stops at 9, so the free field counts on.
            free_field=f"{company.slip_client_code}{newest.number:012}{serial:04}",
            reissue=reissue,
            last_day=slip.usable_until,
            needs_stamp=bool(stamp_duty(slip.amount - slip.tax)),
            amount=slip.amount,
        )
        slip.barcode = str(barcode)
    return slip
