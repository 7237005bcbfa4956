"""Columns that several kinds of file share."""

from decimal import Decimal

from billing.rules.catalogue import Catalogue
from billing.rules.edition import Edition
from billing.rules.errors import TariffError
from billing.tariffs.models import FUEL_PRICE_RANGE, SUBSIDY_RANGE
from billing.toolkit.tables import cells
from billing.toolkit.tables.errors import RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Values
from billing.toolkit.tables.sheets import Cell


def _slug(cell: Cell) -> str:
    return cells.SEPARATORS.sub("-", cells.plain(cell).lower())


def _option(cell: Cell) -> str:
    return "" if cells.keyword(cell) in ("なし", "無し", "none") else _slug(cell)


PLAN = Column("plan", _slug, "プラン 料金プラン 契約プラン 契約種別")
OPTION = Column(
    "option", _option, "オプション 割引 割引制度 割引オプション", default="", hints="割引"
)
LNG = Column("lng", cells.whole(*FUEL_PRICE_RANGE), "LNG価格 LNG平均価格")
LPG = Column("lpg", cells.whole(*FUEL_PRICE_RANGE), "LPG価格 LPG平均価格")
PROPANE = Column(
    "propane",
    cells.whole(*FUEL_PRICE_RANGE),
    "プロパン プロパン価格 プロパン平均価格",
    default=None,
)
BUTANE = Column(
    "butane", cells.whole(*FUEL_PRICE_RANGE), "ブタン ブタン価格 ブタン平均価格", default=None
)
SUBSIDY = Column(
    "subsidy",
    cells.number(*SUBSIDY_RANGE, places=2),
    "補助 補助金 補助額 補助単価 値引き単価 値引単価 支援単価 政府支援 政府の支援",
    hints="補助 支援 値引 subsid",
    default=Decimal(0),
)
FUEL_FIGURES = (LNG, LPG, PROPANE, BUTANE, SUBSIDY)
USAGE = Column("usage", cells.whole(0, 10_000_000), "使用量 ご使用量 ガス使用量")
FLOW = Column("flow", cells.whole(0, 10**6), "契約最大流量 契約流量 流量", default=None)


def edition_of_row(catalogue: Catalogue, values: Values, date_column: str) -> Edition:
    """The edition for a row's plan, date and option, or a RowError for the one at fault."""
    column = "plan"
    try:
        catalogue.editions(values["plan"])
        column = date_column
        edition = catalogue.edition(values["plan"], values[date_column])
        column = "option"
        edition.discount_for(values["option"])
    except TariffError as error:
        raise RowError(column, error) from error
    return edition
