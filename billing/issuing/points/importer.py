from collections import defaultdict

from django.utils.translation import gettext_noop as _

from billing.contracts.columns import SUPPLY_POINT, mobile_line
from billing.contracts.models import Contract
from billing.issuing.points.models import FACTS, PointFacts
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Importer, Values

ELECTRICITY = {
    "green": "green グリーン ドコモでんきGreen",
    "basic": "basic ベーシック ドコモでんきBasic",
    "none": "none なし other その他",
}
D_CARDS = {
    "platinum": "platinum プラチナ dカードPLATINUM",
    "gold": "gold ゴールド dカードGOLD",
    "gold_u": "gold_u dカードGOLDU",
    "regular": "regular dカード 一般",
    "none": "none なし other その他",
}
_club_number = cells.digits(12)


class PointFactsImporter(Importer):
    columns = (
        SUPPLY_POINT,
        Column("date", dates.day, "適用日 適用開始日 日付"),
        Column(
            "club_number",
            _club_number,
            "会員番号 dポイントクラブ会員番号",
            default="",
            always_present=True,
        ),
        Column("registered", cells.yes_or_no, "利用者情報登録", default=False),
        Column("line", mobile_line, "特定回線", default=""),
        Column("line_in_own_name", cells.yes_or_no, "回線名義一致", default=True),
        Column(
            "electricity_plan", cells.Choice(ELECTRICITY), "でんきプラン 電気プラン", default="none"
        ),
        Column("electricity_club_number", _club_number, "でんき会員番号", default=""),
        Column("electricity_line", mobile_line, "でんきペア回線", default=""),
        Column("d_card", cells.Choice(D_CARDS), "dカード種別", default="none"),
        Column("d_card_club_number", _club_number, "dカード会員番号", default=""),
        Column("d_card_line", mobile_line, "dカードご利用電話番号", default=""),
        Column("pays_by_d_card", cells.yes_or_no, "dカード払い", default=False),
    )

    def key(self, values: Values) -> str:
        return f"{values['supply_point']} {values['date']}"

    def load(self, batch: list[Values]) -> None:
        contracts = Contract.objects.filter(
            supply_point__in=[v["supply_point"] for v in batch], voided_on=None
        )
        self._at_supply_point = defaultdict(list)
        for contract in contracts.order_by("start_date"):
            self._at_supply_point[contract.supply_point].append(contract)
        stored = PointFacts.objects.filter(
            contract__in=contracts, since__in={v["date"] for v in batch}
        )
        self._stored = {(facts.contract_id, facts.since): facts for facts in stored}
        self._new: list[PointFacts] = []

    def take(self, values: Values) -> bool:
        contract = self._contract(values)
        if stored := self._stored.get((contract.pk, values["date"])):
            self.require_as_stored(values, {name: getattr(stored, name) for name in FACTS})
            return False
        facts = {name: values[name] for name in FACTS}
        self._new.append(PointFacts(contract=contract, since=values["date"], **facts))
        return True

    def save(self) -> None:
        PointFacts.objects.bulk_create(self._new)

    def _contract(self, values: Values) -> Contract:
        """The one running that day. Facts may also predate the first contract, or outlast one."""
        contracts: list[Contract] = self._at_supply_point[values["supply_point"]]
        if not contracts:
            cause = CellError(_("No contract has this supply point."))
            raise RowError("supply_point", cause)
        started = [contract for contract in contracts if contract.start_date <= values["date"]]
        return started[-1] if started else contracts[0]
