"""The periods that the system before this one billed: importing them, and reading them back."""

from bisect import insort
from collections import defaultdict
from datetime import date
from typing import Any

from django.utils.translation import gettext_noop as _

from billing.contracts.columns import SUPPLY_POINT
from billing.contracts.models import Contract
from billing.metering.models import PastPeriod
from billing.rules.basics.dates import ONE_DAY
from billing.rules.metering.arriving import open_estimates
from billing.rules.metering.readings import OldPeriod
from billing.rules.metering.usage import ESTIMATES
from billing.toolkit.inserting import insert_rows
from billing.toolkit.lookups import Ids
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values


def old_periods(contracts: Ids, since: date = date.min) -> dict[int, list[OldPeriod]]:
    """By contract, oldest first."""
    found = defaultdict(list)
    own = PastPeriod.objects.filter(contract__among=contracts, end__gte=since).order_by("end")
    for contract, *period in own.values_list("contract", *OldPeriod._fields):
        found[contract].append(OldPeriod(*period))
    return found


class HistoryImporter(Importer):
    columns = (
        SUPPLY_POINT,
        Column("start", dates.day, "開始日 期間開始日 算定開始日"),
        Column("end", dates.day, "終了日 期間終了日 検針日 算定終了日"),
        Column("usage", cells.whole(0, 10**8), "使用量 ご使用量"),
        Column("amount", cells.whole(0, 10**10), "金額 ガス料金 料金", default=None),
        Column("estimated", cells.yes_or_no, "推定 推定検針 推定区分", default=False, hints="推定"),
    )

    def key(self, values: Values) -> str:
        return f"{values['supply_point']} {values['end']}"

    def load(self, batch: list[Values]) -> None:
        points = {values["supply_point"] for values in batch}
        contracts = Contract.objects.filter(supply_point__among=points, voided_on=None)
        latest_first = contracts.order_by("-start_date")
        # Whatever follows the first contract at a supply point is ours to bill.
        self._first = {
            point: (pk, start)
            for point, pk, start in latest_first.values_list("supply_point", "pk", "start_date")
        }
        ids = [pk for pk, _start in self._first.values()]
        self._stored = old_periods(ids)
        billed = Contract.objects.filter(pk__among=ids, charges__isnull=False)
        self._first_basis = dict(
            billed.order_by("-charges__end").values_list("pk", "charges__basis")
        )
        self._new: list[tuple[Any, ...]] = []

    def take(self, values: Values) -> bool:
        period = OldPeriod(*(values[column.name] for column in self.columns[1:]))
        if values["supply_point"] not in self._first:
            raise RowError("supply_point", CellError(_("No contract here fits these days.")))
        contract, first_day = self._first[values["supply_point"]]
        if period.end < period.start:
            raise RowError("end", CellError(_("The range ends before it starts.")))
        if period.end >= first_day:
            message = _("We bill this contract from %(day)s, so its history must end before that.")
            raise RowError("end", CellError(message, day=first_day))
        stored = self._stored[contract]
        for other in stored:
            if other.end == period.end:
                names = (column.name for column in self.columns[1:])
                self.require_as_stored(values, dict(zip(names, other, strict=True)))
                return False
            if other.start <= period.end and period.start <= other.end:
                message = _("This overlaps the period %(start)s to %(end)s.")
                raise RowError("start", CellError(message, start=other.start, end=other.end))
        self.require_come(values, "end")
        if _shapes_first_bill(period, stored, first_day, self._first_basis.get(contract)):
            message = _("This would change the contract's first invoice, which has been issued.")
            raise RowError("end", CellError(message))
        insort(stored, period)
        self._new.append((contract, *period))
        return True

    def save(self) -> None:
        insert_rows(PastPeriod, ("contract", *OldPeriod._fields), self._new)


def is_fixed(past: PastPeriod) -> bool:
    """Whether an invoice was worked out from it."""
    contract = past.contract
    others = old_periods([contract.pk])[contract.pk]
    period = others.pop([each.end for each in others].index(past.end))
    basis = contract.charges.order_by("end").values_list("basis", flat=True).first()
    return _shapes_first_bill(period, others, contract.start_date, basis)


def _shapes_first_bill(
    period: OldPeriod, others: list[OldPeriod], first_day: date, basis: str | None
) -> bool:
    """`basis` is that bill's, or None if it has not been issued."""
    if period.end + ONE_DAY == first_day and basis in ESTIMATES:
        return True
    return bool(basis) and period in open_estimates(sorted([*others, period]), first_day)
