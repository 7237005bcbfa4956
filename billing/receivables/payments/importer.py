import re
from dataclasses import replace

from django.utils.translation import gettext_noop as _

from billing.contracts.columns import CUSTOMER_NUMBER
from billing.contracts.models import Customer, lock_customers
from billing.invoicing.models import Invoice
from billing.receivables.payments import unmatched
from billing.receivables.payments.models import Payment, UnmatchedMoney
from billing.receivables.payments.settlement import receive
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values
from billing.toolkit.tables.sheets import Cell

PARTNER_REFERENCE = re.compile(r"(?:carrier|electricity)-([0-9]{8,18})")
UNMATCHED_REMARK = _("Payments that match no customer, queued for staff: %(count)s.")


def reference(cell: Cell) -> str:
    cells.code(cell)  # refuses a reference that a spreadsheet has rounded
    value = cells.text(100)(cells.plain(cell))
    # 000123 saved again by Excel is 123, and must not be credited twice.
    return str(int(value)) if value.isdecimal() else value


class PaymentImporter(Importer):
    columns = (
        replace(CUSTOMER_NUMBER, default="", always_present=True),
        Column("date", dates.day, "入金日 支払日 収納日 日付"),
        Column("amount", cells.whole(1, 10**10), "金額 入金額 支払額 収納金額"),
        Column("reference", reference, "参照番号 入金番号 取引番号 照会番号 整理番号"),
        Column("payer", cells.text(120), "振込依頼人 振込依頼人名 依頼人名 振込名義", default=""),
    )

    def __init__(self) -> None:
        self._queued = self._ahead = 0

    def key(self, values: Values) -> str:
        return str(values["reference"])

    def position(self, values: Values) -> str:
        return str(values["date"])

    def load(self, batch: list[Values]) -> None:
        numbers = [values["customer_number"] for values in batch]
        self._customers = Customer.objects.in_bulk(numbers, field_name="number")
        lock_customers([customer.pk for customer in self._customers.values()])
        references = [values["reference"] for values in batch]
        payments = Payment.objects.select_related("customer")
        self._stored = payments.in_bulk(references, field_name="reference")
        self._in_queue = UnmatchedMoney.objects.in_bulk(references, field_name="reference")
        handed_over = {
            int(found[1]): found[0]
            for found in map(PARTNER_REFERENCE.fullmatch, references)
            if found
        }
        invoices = Invoice.objects.filter(number__in=handed_over).values_list("number", "pk")
        self._named = {handed_over[number]: pk for number, pk in invoices}
        self._new: list[Payment] = []
        self._new_unmatched: list[UnmatchedMoney] = []

    def take(self, values: Values) -> bool:
        customer = self._customers.get(values["customer_number"])
        facts = {"day": values["date"], "amount": values["amount"]}
        if queued := self._in_queue.get(values["reference"]):
            _require_same(queued, facts)
            if customer and queued.is_open:  # the same file, with the number put right
                unmatched.match(queued, customer)
                return True
            return False
        if stored := self._stored.get(values["reference"]):
            _require_same(stored, {**facts, "customer": customer})
            return False
        self._ahead += values["date"] > clock.today()
        if customer:
            named = self._named.get(values["reference"])
            facts["meant_for"] = [named] if named else []
            self._new.append(Payment(customer=customer, reference=values["reference"], **facts))
        else:
            payer = f"{values['customer_number']} {values['payer']}".strip()
            money = UnmatchedMoney(reference=values["reference"], payer=payer, **facts)
            self._new_unmatched.append(money)
        return True

    def save(self) -> None:
        receive(self._new)
        unmatched.queue(self._new_unmatched)
        self._queued += len(self._new_unmatched)

    def remarks(self) -> list[BillingError]:
        ahead = _("Payments dated after today: %(count)s. Reverse any that is a mistake.")
        counts = {UNMATCHED_REMARK: self._queued, ahead: self._ahead}
        return [BillingError(remark, count=count) for remark, count in counts.items() if count]


def _require_same(stored: Payment | UnmatchedMoney, facts: Values) -> None:
    if any(getattr(stored, name) != value for name, value in facts.items()):
        message = _("A different payment, of %(amount)s yen on %(day)s, has this reference.")
        raise RowError("reference", CellError(message, amount=stored.amount, day=stored.day))
