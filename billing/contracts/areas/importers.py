import re

from django.utils.translation import gettext_noop as _

from billing.contracts.areas.models import ReadingDay, SupplyArea
from billing.tariffs.names import areas_by_name
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values
from billing.toolkit.tables.sheets import Cell

DISTRICT = Column("district", cells.text(20), "検針地区 検針区 地区", default="")


def _prefix(cell: Cell) -> str:
    value = cells.code(cell)
    if not re.fullmatch("[0-9]{3}|[0-9]{5}|[0-9]{7}", value):
        # Other lengths could be what a spreadsheet left of 001 or 0600001.
        message = _("'%(value)s' is not a postal code, or its first 3 or 5 digits.")
        raise CellError(message, value=cells.tidy(cell))
    return value


class SupplyAreaImporter(Importer):
    columns = (
        Column("prefix", _prefix, "郵便番号"),
        Column("area", cells.text(60), "供給エリア エリア", default="", always_present=True),
        DISTRICT,
        Column("is_partial", cells.yes_or_no, "一部のみ", default=False),
    )

    def __init__(self) -> None:
        self._areas, self._by_name = PriceBook().areas, areas_by_name()

    def key(self, values: Values) -> str:
        return str(values["prefix"])

    def load(self, batch: list[Values]) -> None:
        self._stored = SupplyArea.objects.in_bulk([v["prefix"] for v in batch], field_name="prefix")
        self._new: list[SupplyArea] = []

    def take(self, values: Values) -> bool:
        values = {**values, "area": self._by_name.get(values["area"], values["area"])}
        if values["area"] not in ("", *self._areas):
            cause = CellError(_("The areas are: %(known)s."), known=", ".join(self._areas))
            raise RowError("area", cause)
        if stored := self._stored.get(values["prefix"]):
            self.require_as_stored(values, {name: getattr(stored, name) for name in values})
            return False
        self._new.append(SupplyArea(**values))
        return True

    def save(self) -> None:
        SupplyArea.objects.bulk_create(self._new)


class ReadingDayImporter(Importer):
    columns = (
        Column("district", DISTRICT.parse, DISTRICT.headings),
        Column("date", dates.day, "検針日 定例検針日 日付"),
    )

    def key(self, values: Values) -> str:
        return f"{values['district']} {values['date']}"

    def load(self, batch: list[Values]) -> None:
        stored = ReadingDay.objects.filter(day__in={values["date"] for values in batch})
        self._stored = set(stored.values_list("district", "day"))
        self._new: list[ReadingDay] = []

    def take(self, values: Values) -> bool:
        if (values["district"], values["date"]) in self._stored:
            return False
        self._new.append(ReadingDay(district=values["district"], day=values["date"]))
        return True

    def save(self) -> None:
        ReadingDay.objects.bulk_create(self._new)
