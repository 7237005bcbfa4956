"""A parallel run: the old system's gas charges beside ours. Nothing is stored."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet

from billing.contracts.columns import SUPPLY_POINT
from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.invoicing.assessment import assess
from billing.invoicing.history import as_priced
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import Charge, live_charges
from billing.issuing.run.billrun import BATCH_CONTRACTS, contracts_to_bill
from billing.rules.basics.dates import month_of
from billing.rules.errors import BillingError
from billing.rules.invoicing.causes import Cause, likely_cause
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import batched
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values
from billing.toolkit.wording import describe

NO_CONTRACT, NOT_READ, HELD = "no_contract", "not_read", "held"


class Difference(NamedTuple):
    supply_point: str
    end: date
    theirs: int
    ours: int | None
    reason: str
    detail: str = ""


class Comparison(Importer):
    """Read the old system's file with it, as a dry run. Then take `differences`."""

    columns = (
        SUPPLY_POINT,
        Column("end", dates.day, "検針日 終了日 期間終了日"),
        Column("amount", cells.whole(0, 10**10), "ガス料金 金額 料金"),
        Column("usage", cells.whole(0, 10**8), "使用量 ご使用量", default=None),
        Column("start", dates.day, "開始日 期間開始日", default=None),
    )

    def __init__(self, day: date) -> None:
        self._day, self._book, self._company = day, PriceBook(), Company.current()
        self._compared: set[tuple[str, date]] = set()
        self.differences: list[Difference] = []

    def key(self, values: Values) -> str:
        return f"{values['supply_point']} {values['end']}"

    def load(self, batch: list[Values]) -> None:
        points, ends = ({values[name] for values in batch} for name in ("supply_point", "end"))
        contracts = Contract.objects.filter(supply_point__among=points, voided_on=None)
        self._points = dict(contracts.values_list("pk", "supply_point"))
        self._known, self._held = {*self._points.values()}, dict[str, tuple[date, str]]()
        invoiced = live_charges().filter(contract__among=self._points, end__in=ends)
        unbilled = self._unbilled(contracts.filter(start_reading__isnull=False))
        self._ours = {
            (self._points[charge.contract_id], charge.end): charge
            for charge in (*invoiced, *(charge for _point, charge in unbilled))
        }

    def take(self, values: Values) -> bool:
        point, end, theirs = values["supply_point"], values["end"], values["amount"]
        self._compared.add((point, end))
        if charge := self._ours.get((point, end)):
            if charge.amount != theirs:
                cause = self._cause(charge, values)
                detail = f"{charge} {charge.usage} m³"
                self.differences.append(
                    Difference(point, end, theirs, charge.amount, cause, detail)
                )
            return True
        held_from, why = self._held.get(point, (date.max, ""))
        reason = HELD if held_from <= end else NOT_READ if point in self._known else NO_CONTRACT
        self.differences.append(Difference(point, end, theirs, None, reason, why))
        return True

    def save(self) -> None:
        """There is nothing to store."""

    def not_in_the_file(self) -> list[tuple[str, date]]:
        """Our unbilled periods that the file does not have."""
        self._held, others = (
            {},
            contracts_to_bill().filter(start_date__lte=self._day).order_by("pk"),
        )
        ours = ((point, charge.end) for point, charge in self._unbilled(others))
        return [each for each in ours if each not in self._compared]

    def _unbilled(self, contracts: QuerySet[Contract]) -> Iterator[tuple[str, Charge]]:
        for batch in batched(
            contracts.select_related("customer").iterator(BATCH_CONTRACTS), BATCH_CONTRACTS
        ):
            for dossier in load_dossiers(batch, self._book, gas_only=True):
                found, point = (
                    assess(dossier, self._company, self._day),
                    dossier.contract.supply_point,
                )
                if found.problem:
                    self._held[point] = found.problem_day, describe(found.problem)
                yield from ((point, priced.charge) for priced in found.ready)
                for period in found.waiting:
                    try:
                        yield point, dossier.price(period).charge
                    except BillingError as problem:
                        self._held[point] = period.end, describe(problem)

    def _cause(self, charge: Charge, values: Values) -> Cause:
        if values["usage"] not in (None, charge.usage):
            return Cause.USAGE
        if values["start"] not in (None, charge.start):
            return Cause.DAYS
        others = []
        for months in (-1, 1):
            with suppress(BillingError):
                others.append(self._book.fuel(month_of(charge.end, months)))
        edition = self._book.editions[charge.edition_id]
        return likely_cause(values["amount"], edition, charge.option, *as_priced(charge), others)
