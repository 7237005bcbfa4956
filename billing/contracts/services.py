"""Importing add-on services."""

from collections import defaultdict
from datetime import date

from django.utils.translation import gettext_noop as _

from billing.contracts.columns import SUPPLY_POINT
from billing.contracts.models import Contract, Service
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values


class ServiceImporter(Importer):
    columns = (
        SUPPLY_POINT,
        Column("name", cells.proper_name(40), "サービス名 名称 品目"),
        Column("amount", cells.whole(1, 10**6), "月額 金額 料金"),
        Column("start", dates.day, "開始日 適用開始日"),
        Column("end", dates.day, "終了日 適用終了日", default=None),
    )

    def key(self, values: Values) -> str:
        return f"{values['supply_point']} {values['name']} {values['start']}"

    def load(self, batch: list[Values]) -> None:
        points = {values["supply_point"] for values in batch}
        contracts = Contract.objects.filter(supply_point__among=points, voided_on=None)
        self._contracts: dict[str, list[Contract]] = defaultdict(list)
        for contract in contracts.order_by("start_date"):
            self._contracts[contract.supply_point].append(contract)
        self._services: dict[tuple[int, str], list[Service]] = defaultdict(list)
        for service in Service.objects.filter(contract__in=contracts):
            self._services[service.contract_id, service.name].append(service)
        self._new: list[Service] = []

    def take(self, values: Values) -> bool:
        start, end = values["start"], values["end"] or date.max
        if end < start:
            raise RowError("end", CellError(_("A service cannot end before it starts.")))
        # One that began under the old system belongs to the first contract that we know of.
        at_point = self._contracts[values["supply_point"]]
        contract = next((each for each in at_point if start <= (each.end_date or date.max)), None)
        if contract is None:
            raise RowError("supply_point", CellError(_("No contract here fits these days.")))
        namesakes = self._services[contract.pk, values["name"]]
        for other in namesakes:
            if other.starts_on == start:
                self.require_as_stored(values, {"amount": other.yen, "end": other.ends_on})
                return False
        if any(each.starts_on <= end and start <= (each.ends_on or date.max) for each in namesakes):
            raise RowError("start", CellError(_("The contract has this service on those days.")))
        service = Service(
            contract=contract,
            name=values["name"],
            yen=values["amount"],
            starts_on=start,
            ends_on=values["end"],
        )
        namesakes.append(service)
        self._new.append(service)
        return True

    def save(self) -> None:
        Service.objects.bulk_create(self._new)
