"""Taking a bank statement in: every line is kept, and then judged."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import IO, Any, cast
from uuid import uuid4

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.debits.outdated import DebitWatch
from billing.collecting.payments import unmatched
from billing.collecting.payments.importer import UNMATCHED_REMARK
from billing.collecting.payments.models import FROM_A_STATEMENT, Doubt, UnmatchedMoney
from billing.collecting.payments.references import money_now
from billing.collecting.transfers.doubts import Doubts
from billing.collecting.transfers.formats.reading import read_statement
from billing.collecting.transfers.matching import Match, Payers, with_names
from billing.collecting.transfers.models import BankStatement, PassedOver, StatementLine
from billing.collecting.transfers.overlaps import mark_known_lines
from billing.contracts.locking import lock_customers
from billing.invoicing import models as invoicing
from billing.issuing.accounts.receiving import receive
from billing.receivables.payments.models import Payment
from billing.rules.errors import BillingError
from billing.toolkit.batches import batched
from billing.toolkit.inserting import insert_all
from billing.toolkit.tables.errors import CellError, Problem
from billing.toolkit.tables.importing import BATCH_ROWS, Outcome
from billing.toolkit.wording import describe

IMPORTS = "statements"  # the name of their counter
NOT_YET = _("%(day)s has not come yet. Import this statement on or after it.")


@dataclass
class StatementOutcome(Outcome):
    """`added` and `unchanged` count receipts, and not the other lines."""

    statement: BankStatement | None = None  # as it is stored, now or from before
    lines: list[StatementLine] = field(default_factory=list)
    is_new: bool = False


def import_statement(
    file: IO[bytes],
    name: str,
    today: date,
    report: Callable[[Problem], object],
    *,
    dry_run: bool = False,
    skip_bad_rows: bool = False,
) -> StatementOutcome:
    """Import all rows or none. Call it outside a transaction, so that it holds nobody up."""
    contents = read_statement(file)
    lines, problems = list[StatementLine](), contents.problems
    for line in contents.lines:
        if line.day > today and (line.amount > 0 or line.is_recall):
            problems.append(Problem(line.row, "date", CellError(NOT_YET, day=line.day)))
        else:
            lines.append(line)
    for problem in problems:
        report(problem)
    bad_rows = len({problem.row for problem in problems})
    outcome = StatementOutcome(bad_rows=bad_rows, ignored_headings=contents.ignored, lines=lines)
    outcome.stored = not dry_run and (skip_bad_rows or not bad_rows)
    if not lines:
        return outcome
    file.seek(0)
    statement = BankStatement(
        name=name.encode(errors="replace").decode()[-255:],
        digest=hashlib.file_digest(cast(Any, file), "sha256").hexdigest(),
        layout=contents.layout,
        imported_on=today,
        first_day=min(line.day for line in lines),
        last_day=max(line.day for line in lines),
        line_count=len(lines),
        total_in=sum(max(line.amount, 0) for line in lines),
        total_out=-sum(min(line.amount, 0) for line in lines),
        bad_rows=bad_rows,
    )
    debits, plan = DebitWatch(), Plan(statement, lines)
    while outcome.stored and plan.is_new and not plan.store(today):
        plan = Plan(statement, lines)
    receipts = [line for line in lines if line.amount > 0 and not line.is_recall]
    outcome.added = len(plan.receipts)
    outcome.unchanged = sum(bool(line.repeats_id) for line in receipts)
    outcome.statement, outcome.is_new = statement if statement.pk else plan.same_file, plan.is_new
    outcome.remarks = [*map(describe, plan.remarks() + debits.warnings())]
    return outcome


class Plan:
    """What each line comes to. Making one is the slow part, and it writes nothing."""

    def __init__(self, statement: BankStatement, lines: list[StatementLine]) -> None:
        self._statement, self._lines = statement, lines
        counter = invoicing.Counter.objects.filter(name=IMPORTS).first()
        self._imports_seen = counter.last if counter else 0
        for line in lines:
            line.repeats, line.may_repeat, line.passed_over = None, None, ""
        mark_known_lines(statement, lines, self._names_another)
        self._new = [line for line in lines if not line.repeats_id]
        self.same_file = BankStatement.objects.filter(digest=statement.digest).last()
        self.is_new = bool(self._new) or not self.same_file
        self._misread = self._read_otherwise() if self._new else {}
        receipts = []
        for line in self._new:
            if line.amount > 0 and line.row in self._misread:
                line.may_repeat = self._misread[line.row]
            if line.is_recall:
                continue
            if line.amount <= 0:
                line.passed_over = PassedOver.WITHDRAWAL if line.amount else PassedOver.VOID
            elif reason := self._payers.no_customer(line):
                line.passed_over = reason
            else:
                receipts.append(line)
        self._named = {pk for line in receipts for pk, _clue in self._payers.clues(line)}
        self.receipts = [*self._judged(receipts)] if receipts else []

    def _read_otherwise(self) -> dict[int, StatementLine]:
        """By row: the receipts that this file gave before a clerk corrected its layout."""
        rows = {line.row for line in self._new}
        before = StatementLine.objects.filter(statement__digest=self._statement.digest)
        return {line.row: line for line in before.exclude(reference="") if line.row in rows}

    def _judged(self, receipts: list[StatementLine]) -> Iterator[tuple[StatementLine, Match]]:
        doubts = self._doubts(receipts)
        for line in receipts:
            match = doubts.review(line, self._payers.match(line))
            if match.customer:
                self._payers.note_payment(match.customer, line)
            yield line, match

    def _doubts(self, receipts: list[StatementLine]) -> Doubts:
        return Doubts(receipts, self._named, (line for line in self._new if line.is_recall))

    @cached_property
    def _payers(self) -> Payers:
        return Payers(self._lines)

    def _names_another(self, line: StatementLine, known: StatementLine) -> bool:
        if not (known.reference and (numbered := self._payers.numbered(line))):
            return False
        money = money_now([known.reference]).get(known.reference)
        return isinstance(money, Payment) and money.customer_id not in numbered

    @transaction.atomic
    def store(self, today: date) -> bool:
        """Return False, with nothing stored, if another statement has come since it was made."""
        lock_customers(match.customer for _line, match in self.receipts if match.customer)
        counters = invoicing.Counter.objects.select_for_update()
        counter, _created = counters.get_or_create(name=IMPORTS)
        if counter.last != self._imports_seen:
            return False
        counter.last += 1
        counter.save()
        if self.receipts:  # again, as a clerk may have entered one of them meanwhile
            doubts = self._doubts([line for line, _match in self.receipts])
            self.receipts = [(line, doubts.review(line, match)) for line, match in self.receipts]
        for batch in batched(self.receipts, BATCH_ROWS):
            for line, _match in batch:
                line.reference = new_reference(line)
            receive([_payment(line, m.customer) for line, m in batch if m.customer], today)
            queue([(line, match) for line, match in batch if not match.customer])
        self._statement.save()
        for line in self._lines:
            line.statement = self._statement
        insert_all(self._lines)
        return True

    def remarks(self) -> list[BillingError]:
        doubts = Counter(match.doubt for _line, match in self.receipts if not match.customer)
        counts = {
            UNMATCHED_REMARK: doubts.pop(Doubt.NO_MATCH, 0),
            _("Transfers that are in doubt, queued for staff: %(count)s."): doubts.total(),
            _("Withdrawals, left out: %(count)s."): sum(
                line.passed_over == PassedOver.WITHDRAWAL for line in self._new
            ),
        }
        remarks = [BillingError(remark, count=count) for remark, count in counts.items() if count]
        cancelled = _(
            "The bank cancelled %(amount)s yen from %(payer)s on %(day)s. "
            "It waits for staff, under Statement lines."
        )
        no_customer = _(
            "Left out as no customer's payment: %(amount)s yen from %(payer)s on %(day)s."
        )
        for line in self._new:
            if line.is_recall or (line.passed_over and line.amount > 0):
                message = cancelled if line.is_recall else no_customer
                remarks.append(
                    BillingError(message, amount=abs(line.amount), payer=line.sender, day=line.day)
                )
        misread = _(
            "Row %(row)s was read before as %(amount)s yen from %(payer)s on %(day)s. "
            "Reverse that payment, or take it off the unmatched list."
        )
        return remarks + [
            BillingError(misread, row=row, amount=line.amount, payer=line.sender, day=line.day)
            for row, line in sorted(self._misread.items())
        ]


def new_reference(line: StatementLine) -> str:
    return f"{FROM_A_STATEMENT}{line.day:%Y%m%d}-{uuid4().hex[:16]}"


def queue(receipts: list[tuple[StatementLine, Match]]) -> None:
    """Put lines that have their references on the unmatched list."""
    named = with_names([match.suggestions for _line, match in receipts])
    unmatched.queue(
        [
            UnmatchedMoney(payer=line.sender, suggestions=names, doubt=match.doubt, **_facts(line))
            for (line, match), names in zip(receipts, named, strict=True)
        ]
    )


def _payment(line: StatementLine, customer: int) -> Payment:
    return Payment(customer_id=customer, sender=line.sender, **_facts(line))


def _facts(line: StatementLine) -> dict[str, Any]:
    return {"day": line.paid_on, "amount": line.amount, "reference": line.reference}
