from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.utils.translation import gettext_noop as _

from billing.contracts.columns import METER_DIGITS, SUPPLY_POINT, dial
from billing.contracts.importing import AccountImporter
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, opening_day
from billing.metering.ending import record_end_dates
from billing.metering.models import Reading
from billing.metering.opening import READ_EARLY_BY, open_contract
from billing.rules.errors import BillingError
from billing.rules.metering.readings import EXCHANGE, FINAL, MAIN_METER, ROUTINE, ReadingKind
from billing.rules.metering.usage import ESTIMATES
from billing.toolkit.inserting import insert_rows
from billing.toolkit.lookups import Ids
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Values
from billing.toolkit.tables.sheets import Cell

OPENING = "opening"  # becomes the contract's own start reading, and so is no kind of `Reading`
CONTRACT_FACTS = ("pk", "start_date", "start_kind", "start_reading", "end_date")
SAVED = ("contract", "day", "kind", "value", "meter", "meter_digits", "accepted")
KINDS: dict[Any, str] = {
    ReadingKind.REGULAR: "regular 定例 定例検針 通常",
    ReadingKind.ABSENT: "absent 不在 不在(推定)",
    ReadingKind.ESTIMATED: "estimated 推定 推定検針 導管事業者の推定",
    ReadingKind.METER_OUT: "meter_out 取外 取外し 取り外し 撤去 メーター取外し",
    ReadingKind.METER_IN: "meter_in 取付 取付け 取り付け 設置 メーター取付け",
    ReadingKind.STOP: "stop 停止 供給停止",
    ReadingKind.RESUME: "resume 再開 供給再開",
    ReadingKind.MOVE_OUT: "move_out 転出 退去 閉栓",
    ReadingKind.SWITCH_OUT: "switch_out 他社切替 他社への切替 切替 スイッチング",
    ReadingKind.LAST: "last 解約の検針",
    ReadingKind.CUT_OFF: "cut_off 当社からの解約",
    OPENING: "opening 開栓 開始 切替開始",
}


def _dial_if_read(cell: Cell) -> int | None:
    return None if cells.tidy(cell) == "不在" else dial(cell)


def _kind(values: Values) -> ReadingKind:
    unstated = ReadingKind.ABSENT if values["reading"] is None else ReadingKind.REGULAR
    if values["kind"] is ReadingKind.ESTIMATED and values["reading"] is None:
        return ReadingKind.ABSENT
    return values["kind"] or unstated


def _slot(kind: str) -> str:
    """A meter has at most one reading in each slot on one day."""
    return "routine" if kind in ROUTINE else "ending" if kind in FINAL else kind


@dataclass(slots=True)
class _Known:
    """What is stored about a contract, kept current as rows are taken."""

    pk: int
    start_date: date
    start_kind: str
    start_reading: int | None  # None until supply starts
    end_date: date | None
    invoiced_to: date = date.min
    measured_to: date = date.min  # like invoiced_to, but without the estimates at the end
    last_read_on: date = date.min
    readings: dict[tuple[date, str, str], tuple[str, int | None]] = field(default_factory=dict)

    @property
    def opened_on(self) -> date:
        return opening_day(self.start_date, self.start_kind)

    def would_alter_an_invoice(
        self, day: date, meter: str, kind: ReadingKind, value: int | None
    ) -> bool:
        if kind in EXCHANGE:
            return day <= self.measured_to
        # Unlike a move-out, these on a regular reading leave its price as it was.
        routine = self.readings.get((day, meter, "routine"))
        if kind in (ReadingKind.SWITCH_OUT, ReadingKind.LAST) and routine == (
            ReadingKind.REGULAR,
            value,
        ):
            return False
        return day <= self.invoiced_to


def _holders(batch: list[Values]) -> dict[int, int]:
    """The customer of each contract at these rows' supply points."""
    points = {values["supply_point"] for values in batch}
    return dict(Contract.objects.filter(supply_point__among=points).values_list("pk", "customer"))


class ReadingImporter(AccountImporter):
    columns = (
        SUPPLY_POINT,
        Column("date", dates.day, "検針日 今回検針日 検針年月日 日付"),
        Column(
            "reading",
            _dial_if_read,
            "指針 今回指針 指針(今回) 指針値 今回指針値 検針値 指示数",
            default=None,
            always_present=True,
        ),
        Column("kind", cells.Choice(KINDS), "区分 種別 検針区分 検針種別 異動区分", default=None),
        Column("meter", cells.text(20), "合算メーター", default=MAIN_METER),
        METER_DIGITS,
    )

    def __init__(self) -> None:
        self._dated_back = 0

    def key(self, values: Values) -> str:
        return f"{values['supply_point']} {values['date']} {_slot(_kind(values))} {values['meter']}"

    def customers(self, batch: list[Values]) -> Iterable[int]:
        return _holders(batch).values()

    def load(self, batch: list[Values]) -> None:
        holders = _holders(batch)
        lock_customers(holders.values())
        by_id: dict[int, _Known] = {}
        self._at_supply_point: dict[str, list[_Known]] = defaultdict(list)
        for point, *own in _contracts(holders):
            known = by_id[own[0]] = _Known(*own)
            self._at_supply_point[point].append(known)
        # Nothing before the batch's first day can conflict with it.
        first_day = min(values["date"] for values in batch)
        for pk, end, basis in _charges(by_id, first_day):
            by_id[pk].invoiced_to = end
            if basis not in ESTIMATES:
                by_id[pk].measured_to = end
        for pk, day, meter, kind, value in _readings(by_id, first_day):
            by_id[pk].readings[day, meter, _slot(kind)] = (kind, value)
            by_id[pk].last_read_on = day
        self._new: list[tuple[Any, ...]] = []  # rows of SAVED, as models would take twice as long
        self._ended: dict[int, date | None] = {}

    def take(self, values: Values) -> bool:
        day, meter, value, kind = values["date"], values["meter"], values["reading"], _kind(values)
        _check_value(kind, value)
        if kind is ReadingKind.MOVE_OUT and self._is_dated_back(values):
            return False
        known = self._contract_for(values)
        if known.start_reading is None:
            self._open(known, values)
            return True
        if values["kind"] == OPENING:
            self.require_as_stored(
                values, {"date": known.opened_on, "reading": known.start_reading}
            )
            return False
        ending = known.readings.get((day, meter, "ending"), (None,))[0]
        if kind in (ReadingKind.STOP, ReadingKind.MOVE_OUT) and ending == ReadingKind.CUT_OFF:
            kind = ReadingKind.CUT_OFF  # the network operator does not know why we ended it
        if stored := known.readings.get((day, meter, _slot(kind))):
            self.require_as_stored(
                {**values, "kind": kind}, {"reading": stored[1], "kind": stored[0]}
            )
            return False
        if day < known.start_date and kind is not ReadingKind.METER_IN:
            self.require_as_stored(values, {"reading": known.start_reading})
            return False  # the opening reading of a switch, sent again
        self.require_come(values)
        if known.would_alter_an_invoice(day, meter, kind, value):
            message = _("This contract is invoiced up to %(day)s. Enter the reading in the admin.")
            raise RowError("date", CellError(message, day=known.invoiced_to))
        if kind in FINAL:
            if known.last_read_on > day:
                message = _("The contract cannot end here: it has a reading on %(day)s.")
                raise RowError("kind", CellError(message, day=known.last_read_on))
            known.end_date = day
        if kind in (*FINAL, ReadingKind.STOP):
            self._ended[known.pk] = known.end_date
        known.readings[day, meter, _slot(kind)] = (kind, value)
        self._new.append((known.pk, day, kind.value, value, meter, values["meter_digits"], False))
        return True

    def save(self) -> None:
        insert_rows(Reading, SAVED, self._new)
        if self._ended:
            record_end_dates(self._ended.keys(), is_imported=True)
            ends = Contract.objects.filter(pk__among=self._ended).values_list("pk", "end_date")
            self._dated_back += sum(self._ended[pk] not in (None, day) for pk, day in ends)
        self._new, self._ended = [], {}

    def remarks(self) -> list[BillingError]:
        remark = _("Move-outs dated back to the day on which supply ended: %(count)s.")
        return [BillingError(remark, count=self._dated_back)] if self._dated_back else []

    def _is_dated_back(self, values: Values) -> bool:
        """Whether this move-out is stored under an earlier day."""
        begun = self._at_supply_point.get(values["supply_point"], ())
        last = next((each for each in reversed(begun) if each.start_date < values["date"]), None)
        if not (last and last.end_date and last.end_date < values["date"]):
            return False
        final = Reading.objects.filter(contract=last.pk, day=last.end_date, meter=values["meter"])
        return final.filter(kind=ReadingKind.MOVE_OUT, value=values["reading"]).exists()

    def _open(self, known: _Known, values: Values) -> None:
        self.require_come(values)
        self.save()  # the contract before it may have ended in this very batch
        contract = Contract.objects.get(pk=known.pk)
        try:
            open_contract(contract, values["date"], values["reading"], values["meter_digits"])
        except BillingError as error:
            raise RowError("reading", error) from error
        known.start_date, known.start_reading = contract.start_date, contract.start_reading

    def _contract_for(self, values: Values) -> _Known:
        candidates = self._at_supply_point.get(values["supply_point"])
        if not candidates:
            message = _("Unknown supply point %(number)s: no contract has it.")
            raise RowError("supply_point", CellError(message, number=values["supply_point"]))
        day, is_opening = values["date"], values["kind"] == OPENING
        for known in candidates:
            runs = known.opened_on <= day <= (known.end_date or date.max)
            if known.start_reading is not None and (day == known.opened_on if is_opening else runs):
                return known
        for known in candidates:
            is_switch = known.start_kind == Contract.StartKind.SWITCH
            takes_over = is_switch and _kind(values) is ReadingKind.REGULAR
            in_time = day >= known.opened_on - READ_EARLY_BY
            if known.start_reading is None and (is_opening or (takes_over and in_time)):
                return known
        message = _("No contract at this supply point runs on %(day)s.")
        raise RowError("date", CellError(message, day=values["date"]))


def _contracts(ids: Ids) -> Iterable[tuple[Any, ...]]:
    contracts = Contract.objects.filter(pk__among=ids, voided_on=None).order_by("start_date")
    return contracts.values_list("supply_point", *CONTRACT_FACTS)


def _charges(contracts: Ids, since: date) -> Iterable[tuple[int, date, str]]:
    billed = Contract.objects.filter(pk__among=contracts, charges__end__gte=since)
    return billed.order_by("charges__end").values_list("pk", "charges__end", "charges__basis")


def _readings(contracts: Ids, since: date) -> Iterable[tuple[int, date, str, str, int | None]]:
    stored = Reading.objects.filter(contract__among=contracts, day__gte=since).order_by("day")
    return stored.values_list("contract", "day", "meter", "kind", "value")


def _check_value(kind: ReadingKind, value: int | None) -> None:
    if kind is ReadingKind.ABSENT and value is not None:
        raise RowError("reading", CellError(_("An absent reading has no value.")))
    if value is None and kind not in (ReadingKind.ABSENT, ReadingKind.METER_OUT):
        message = _(
            "A %(kind)s reading needs a value. If the meter was not read, its kind is absent."
        )
        raise RowError("reading", CellError(message, kind=kind))
