from django.utils.translation import gettext_noop as _

from billing.contracts.columns import CUSTOMER_NUMBER
from billing.contracts.models import Customer, lock_customers
from billing.ledger.models import Account, LedgerEntry
from billing.payments.models import Payment
from billing.payments.settlement import settle
from billing.tables import cells, dates
from billing.tables.errors import CellError, RowError
from billing.tables.header import Column
from billing.tables.importing import Importer, Values
from billing.tables.sheets import Cell


def _reference(cell: Cell) -> str:
    cells.code(cell)  # refuses a reference that a spreadsheet has rounded
    value = cells.text(100)(cells.plain(cell))
    # 000123 saved again by Excel is 123, and must not be credited twice.
    return str(int(value)) if value.isdecimal() else value


class PaymentImporter(Importer):
    columns = (
        CUSTOMER_NUMBER,
        Column("date", dates.day, "入金日 支払日 収納日 日付"),
        Column("amount", cells.whole(1, 10**10), "金額 入金額 支払額 収納金額"),
        Column("reference", _reference, "参照番号 入金番号 取引番号 照会番号 整理番号"),
    )

    def key(self, values: Values) -> str:
        return str(values["reference"])

    def position(self, values: Values) -> str:
        return str(values["date"])

    def load(self, batch: list[Values]) -> None:
        customers = Customer.objects.filter(number__in=[v["customer_number"] for v in batch])
        self._customer_ids = dict(customers.values_list("number", "pk"))
        lock_customers(self._customer_ids.values())
        references = [values["reference"] for values in batch]
        payments = Payment.objects.select_related("customer")
        self._stored = payments.in_bulk(references, field_name="reference")
        self._new: list[Payment] = []

    def take(self, values: Values) -> bool:
        if stored := self._stored.get(values["reference"]):
            facts = (stored.customer.number, stored.day, stored.amount)
            if facts != (values["customer_number"], values["date"], values["amount"]):
                message = _(
                    "A different payment, of %(amount)s yen on %(day)s, has this reference."
                )
                raise RowError(
                    "reference", CellError(message, amount=stored.amount, day=stored.day)
                )
            return False
        if values["customer_number"] not in self._customer_ids:
            cause = CellError(_("Unknown customer %(number)s."), number=values["customer_number"])
            raise RowError("customer_number", cause)
        self._new.append(
            Payment(
                customer_id=self._customer_ids[values["customer_number"]],
                day=values["date"],
                amount=values["amount"],
                reference=values["reference"],
            )
        )
        return True

    def save(self) -> None:
        LedgerEntry.objects.bulk_create(
            LedgerEntry(
                day=payment.day,
                debit=Account.BANK,
                credit=Account.RECEIVABLE,
                amount=payment.amount,
                customer_id=payment.customer_id,
                payment_id=payment.pk,
            )
            for payment in Payment.objects.bulk_create(self._new)
        )
        settle({payment.customer_id for payment in self._new})
