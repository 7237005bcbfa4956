from collections.abc import Iterable
from dataclasses import replace

from django.utils.translation import gettext_noop as _

from billing.collecting.debits.outdated import DebitWatch
from billing.collecting.payments import unmatched
from billing.collecting.payments.models import Clue, Doubt, UnmatchedMoney
from billing.collecting.payments.references import debts_named, holds_its_reference, payments_with
from billing.collecting.payments.twins import Twins
from billing.contracts.columns import CUSTOMER_NUMBER
from billing.contracts.importing import AccountImporter, customers_by_number
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.issuing.accounts.receiving import receive
from billing.receivables.payments.models import Payment
from billing.rules.errors import BillingError
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Values

UNMATCHED_REMARK = _("Payments that match no customer, queued for staff: %(count)s.")


class PaymentImporter(AccountImporter):
    columns = (
        replace(CUSTOMER_NUMBER, default="", always_present=True),
        Column("date", dates.day, "入金日 支払日 収納日 日付"),
        Column("amount", cells.whole(1, 10**10), "金額 入金額 支払額 収納金額"),
        Column("reference", cells.reference(), "参照番号 入金番号 取引番号 照会番号 整理番号"),
        Column("payer", cells.text(120), "振込依頼人 振込依頼人名 依頼人名 振込名義", default=""),
    )

    def __init__(self) -> None:
        self._debits = DebitWatch()
        self._queued = self._doubted = 0

    def key(self, values: Values) -> str:
        return str(values["reference"])

    def position(self, values: Values) -> str:
        return f"{values['date']} {values['customer_number']}"  # so one batch has a customer's day

    def customers(self, batch: list[Values]) -> Iterable[int]:
        return customers_by_number(batch).values()

    def load(self, batch: list[Values]) -> None:
        self._customers = customers_by_number(batch)
        lock_customers(self._customers.values())
        references = [values["reference"] for values in batch]
        self._stored, self._named = payments_with(references), debts_named(references)
        queued = UnmatchedMoney.objects.filter(reference__among=references)
        self._in_queue = {money.reference: money for money in queued}
        days = [values["date"] for values in batch]
        self._twins = Twins(self._customers.values(), days, on_statements=True)
        self._new: list[Payment] = []
        self._new_unmatched: list[UnmatchedMoney] = []

    def take(self, values: Values) -> bool:
        customer, code = self._customers.get(values["customer_number"]), values["reference"]
        facts = {"day": values["date"], "amount": values["amount"]}
        queued, earlier = self._in_queue.get(code), self._stored[code]
        if queued and _is_same(queued, facts):
            if customer and queued.is_open and queued.doubt != Doubt.TWIN:  # the number put right
                if self._twins.of(customer, **facts):
                    self._doubt(queued, customer).save()
                else:
                    unmatched.match(queued, Customer.objects.get(pk=customer), self.today)
                return True
            return False
        if any(_is_same(each, {**facts, "customer_id": customer}) for each in earlier):
            return False
        if queued and not (queued.payment_id and customer):
            raise _taken_by(queued)
        if holder := next(filter(holds_its_reference, earlier), None):
            raise _taken_by(holder)
        self.require_come(values)
        if customer and not self._twins.of(customer, **facts):
            facts |= {"meant_for": self._named.get(code, []), "repeat": len(earlier)}
            self._new.append(Payment(customer_id=customer, reference=code, **facts))
        else:
            payer = f"{values['customer_number']} {values['payer']}".strip()
            money = UnmatchedMoney(reference=code, payer=payer, **facts)
            self._new_unmatched.append(self._doubt(money, customer) if customer else money)
        return True

    def _doubt(self, money: UnmatchedMoney, customer: int) -> UnmatchedMoney:
        named = Customer.objects.get(pk=customer)
        money.doubt, money.suggestions = Doubt.TWIN, [(customer, str(named), Clue.ENTERED)]
        self._doubted += 1
        return money

    def save(self) -> None:
        receive(self._new, self.today)
        unmatched.queue(self._new_unmatched)
        self._queued += sum(not money.doubt for money in self._new_unmatched)

    def remarks(self) -> list[BillingError]:
        twins = _("Payments that a bank statement may have booked, queued for staff: %(count)s.")
        counts = {UNMATCHED_REMARK: self._queued, twins: self._doubted}
        remarks = [BillingError(remark, count=count) for remark, count in counts.items() if count]
        return remarks + self._debits.warnings()


def _is_same(stored: Payment | UnmatchedMoney, facts: Values) -> bool:
    return all(getattr(stored, name) == value for name, value in facts.items())


def _taken_by(stored: Payment | UnmatchedMoney) -> RowError:
    message = _("A different payment, of %(amount)s yen on %(day)s, has this reference.")
    return RowError("reference", CellError(message, amount=stored.amount, day=stored.day))
