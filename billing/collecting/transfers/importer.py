"""Taking a bank statement's receipts in, each once."""

import hashlib
from collections import Counter
from collections.abc import Callable, Generator
from datetime import date
from functools import cached_property
from typing import IO

from django.utils.translation import gettext_noop as _

from billing.collecting.debits.outdated import DebitWatch
from billing.collecting.payments import unmatched
from billing.collecting.payments.importer import UNMATCHED_REMARK
from billing.collecting.payments.models import FROM_A_STATEMENT, UnmatchedMoney
from billing.collecting.payments.references import payments_with
from billing.collecting.transfers import downloads, zengin
from billing.collecting.transfers.matching import Payers
from billing.collecting.transfers.movements import Movement
from billing.collecting.transfers.names import name_key
from billing.contracts.company.models import Company
from billing.contracts.models import lock_customers
from billing.issuing.accounts.receiving import receive
from billing.receivables.payments.models import Payment
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables import cells
from billing.toolkit.tables.errors import CellError, Problem, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values
from billing.toolkit.tables.reader import Row


class Statement:
    """The receipts of a file in any of the formats. It notes what else it meets."""

    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        self._file = file
        self._table = None if zengin.is_zengin(file.read(16)) else downloads.open_table(file)
        self.ignored, self.left_out = list[str](), set[str]()
        self.cancellations: list[Movement] = []
        self.withdrawals = 0

    def problem(self, row: int, column: str, cause: BillingError) -> Problem:
        return Problem(row, column, cause)

    def rows(self, report: Callable[[Problem], object]) -> Generator[Row, None, None]:
        self._file.seek(0)
        if self._table:
            movements = [*downloads.movements(self._table, report)]
        else:
            movements = [*zengin.movements(self._file.read())]
        self.cancellations = [each for each in movements if each.is_cancellation]
        self.withdrawals = sum(each.amount < 0 and not each.is_cancellation for each in movements)
        ours, seen = Company.current().account_number, Counter[str]()
        for each in movements:
            if each.amount <= 0 or each.is_cancellation:
                continue
            # The bank's own number may start again, so a transfer is known by what it is.
            facts = f"{each.account or ours} {each.amount} {name_key(each.payer)}"
            same = f"{each.day:%Y%m%d}-{hashlib.sha256(facts.encode()).hexdigest()[:12]}"
            seen[same] += 1
            values = {
                "date": each.day,
                "amount": each.amount,
                "payer": cells.CONTROL.sub("", cells.plain(each.payer)),
                "notes": each.notes,
                "remark": each.remark,
                "reference": f"{FROM_A_STATEMENT}{same}-{seen[same]}",
            }
            yield Row(each.row, values)


class StatementImporter(Importer):
    columns = downloads.COLUMNS
    shown = (
        downloads.DATE,
        Column("amount", cells.plain, "金額"),
        Column("payer", cells.plain, "振込依頼人名"),
    )

    def __init__(self, today: date | None = None) -> None:
        self._today, self._debits = today or clock.today(), DebitWatch()
        self._queued, self._passed_over = 0, list[Values]()

    def open(self, file: IO[bytes]) -> Statement:
        self._statement = Statement(file)
        return self._statement

    @cached_property
    def _payers(self) -> Payers:
        return Payers()

    def key(self, values: Values) -> str:
        return str(values["reference"])

    def load(self, batch: list[Values]) -> None:
        references = [values["reference"] for values in batch]
        queued = UnmatchedMoney.objects.filter(reference__among=references)
        self._stored = {*payments_with(references), *queued.values_list("reference", flat=True)}
        self._new: list[Payment] = []
        self._new_unmatched: list[UnmatchedMoney] = []

    def take(self, values: Values) -> bool | None:
        payer, notes, amount = values["payer"], values["notes"], values["amount"]
        if values["reference"] in self._stored:
            return False
        if values["date"] > self._today:
            message = _("%(day)s has not come yet. Import this statement on or after it.")
            raise RowError("date", CellError(message, day=values["date"]))
        if self._payers.is_no_customer(payer, values["remark"]):
            self._passed_over.append(values)
            return None
        facts = {"day": values["date"], "amount": amount, "reference": values["reference"]}
        may_be_cancelled = any(abs(each.amount) == amount for each in self._statement.cancellations)
        if not may_be_cancelled and (customer := self._payers.sure_of(payer, notes, amount)):
            self._payers.note_payment(customer, amount)
            self._new.append(Payment(customer_id=customer, sender=payer, **facts))
        else:
            suggestions = self._payers.suggestions(payer, notes, amount)
            self._new_unmatched.append(
                UnmatchedMoney(payer=payer, suggestions=suggestions, **facts)
            )
        return True

    def save(self) -> None:
        lock_customers({payment.customer_id for payment in self._new})
        receive(self._new, self._today)
        unmatched.queue(self._new_unmatched)
        self._queued += len(self._new_unmatched)

    def remarks(self) -> list[BillingError]:
        cancelled = _(
            "The bank cancelled %(amount)s yen from %(payer)s on %(day)s. "
            "Reverse that payment, or take it off the unmatched list."
        )
        no_customer = _(
            "Left out as no customer's payment: %(amount)s yen from %(payer)s on %(day)s."
        )
        remarks = [BillingError(UNMATCHED_REMARK, count=self._queued)] if self._queued else []
        remarks += [
            BillingError(cancelled, amount=abs(each.amount), payer=each.payer, day=each.day)
            for each in self._statement.cancellations
        ]
        remarks += [
            BillingError(
                no_customer, amount=v["amount"], payer=v["payer"] or v["remark"], day=v["date"]
            )
            for v in self._passed_over
        ]
        if count := self._statement.withdrawals:
            remarks.append(BillingError(_("Withdrawals, left out: %(count)s."), count=count))
        return remarks + self._debits.warnings()
