from billing.tariffs.columns import BUTANE, LNG, LPG, PROPANE, SUBSIDY
from billing.tariffs.models import FuelPrice
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values


class FuelPriceImporter(Importer):
    columns = (
        Column("month", dates.month, "月 年月 検針月 検針年月 適用月 適用年月 対象月 対象年月"),
        LNG,
        LPG,
        SUBSIDY,
        Column("source", cells.text(300), "出典 出所", default=""),
        PROPANE,
        BUTANE,
    )

    def key(self, values: Values) -> str:
        return str(values["month"])

    def load(self, batch: list[Values]) -> None:
        months = [values["month"] for values in batch]
        self._stored = FuelPrice.objects.in_bulk(months, field_name="month")
        self._new: list[FuelPrice] = []

    def take(self, values: Values) -> bool:
        if stored := self._stored.get(values["month"]):
            figures = {"lng": stored.lng, "lpg": stored.lpg, "subsidy": stored.subsidy}
            given = {name: values[name] for name in ("propane", "butane") if values[name]}
            figures |= {name: getattr(stored, name) or price for name, price in given.items()}
            self.require_as_stored(values, figures)
            # A fuel that the month lacked has priced no bill, so it can still be added.
            added = {name: price for name, price in given.items() if not getattr(stored, name)}
            return bool(added and FuelPrice.objects.filter(pk=stored.pk).update(**added))
        self._new.append(FuelPrice(**values))
        return True

    def save(self) -> None:
        FuelPrice.objects.bulk_create(self._new)
