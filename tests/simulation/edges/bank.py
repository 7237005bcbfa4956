"""The bank's own books: the company's account, and the debits and refunds that it was asked for."""

from dataclasses import dataclass
from datetime import date

from tests.simulation.edges.households import Household


@dataclass(eq=False)
class Line:
    day: date
    amount: int  # negative going out
    payer: str
    owner: Household | None = None  # whose money it truly is
    recalls: "Line | None" = None
    is_transfer: bool = True  # and not the bank's own entry
    serial: int = 0
    balance: int = 0


@dataclass
class Order:
    """One record of a debit or refund file."""

    household: Household
    amount: int
    record: str
    has_failed: bool = False


@dataclass
class OrderFile:
    day: date
    content: bytes
    orders: list
    is_done: bool = False

    @property
    def records(self):
        return self.content.decode("cp932").splitlines()

    @property
    def is_debit(self):
        return self.records[0][1:3] == "91"

    def result(self):
        header, *_debits, trailer, end = self.records
        debits = [f"{o.record[:111]}{o.has_failed:d}{o.record[112:]}" for o in self.orders]
        sums = ([o.amount for o in self.orders if o.has_failed == kind] for kind in (False, True))
        totals = "".join(f"{len(each):06}{sum(each):012}" for each in sums)
        records = (header, *debits, (trailer[:19] + totals).ljust(120), end)
        return "".join(f"{record}\r\n" for record in records).encode("cp932")


class Bank:
    def __init__(self, households):
        self.lines, self.files = [], []
        self._holders = {each.account: each for each in households}

    def post(self, line):
        line.serial = len(self.lines) + 1
        line.balance = (self.lines[-1].balance if self.lines else 1_000_000) + line.amount
        self.lines.append(line)

    def take(self, content):
        """None unless the file is whole, has records, and is not the very one sent before."""
        records = content.decode("cp932", "replace").splitlines()
        if len(records) < 4 or records[-1] != "9".ljust(120):
            return None
        if any(content == earlier.content for earlier in self.files):
            return None
        day = date(2026, int(records[0][54:56]), int(records[0][56:58]))
        orders = [Order(self._holders[r[43:50]], int(r[80:90]), r) for r in records[1:-2]]
        self.files.append(OrderFile(day, content, orders))
        return self.files[-1]

    def carry_out(self, day, fails):
        """Act on the files whose day has come, and return them."""
        due = [each for each in self.files if each.day <= day and not each.is_done]
        for file in due:
            file.is_done = True
            for order in file.orders:
                order.has_failed = file.is_debit and fails()
            if total := sum(order.amount for order in file.orders if not order.has_failed):
                amount, words = (total, "ｺｳｻﾞﾌﾘｶｴ") if file.is_debit else (-total, "ｿｳｺﾞｳﾌﾘｺﾐ")
                self.post(Line(day, amount, words, is_transfer=False))
        return due

    def debited(self, household):
        """With what is asked for and yet to be taken."""
        return self._ordered(household, is_debit=True)

    def asked_of(self, household):
        orders = (order for file in self.files if file.is_debit for order in file.orders)
        return sum(order.amount for order in orders if order.household is household)

    def refunded(self, household):
        return self._ordered(household, is_debit=False)

    def transferred(self, household):
        return sum(line.amount for line in self.lines if line.owner is household)

    def _ordered(self, household, is_debit):
        orders = (o for file in self.files if file.is_debit == is_debit for o in file.orders)
        return sum(o.amount for o in orders if o.household is household and not o.has_failed)
