"""Whether a valid edition is also the one that its author meant."""

from decimal import Decimal
from typing import IO

from django.utils.translation import gettext
from django.utils.translation import gettext_noop as _

from billing.rules.basics.tax import tax_factor
from billing.rules.edition import Edition
from billing.rules.errors import BillingError, MissingFuelPriceError
from billing.tariffs.columns import FLOW, OPTION, USAGE
from billing.tariffs.pricebook import PriceBook
from billing.tariffs.published import price_of_month
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import FileError, Problem, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Values
from billing.toolkit.tables.reader import Table

YEN = cells.whole(0, 10**10)
QUICK_TABLE = (
    Column("month", dates.month, "検針月 年月 月"),
    USAGE,
    Column("charge", YEN, "ガス料金 料金 早収料金 税込料金"),
    Column("late_charge", YEN, "遅収料金", default=None),
    OPTION,
    FLOW,
)


def doubts(edition: Edition) -> list[str]:
    """Companies choose round basic charges before tax, so those tell which kind a table is."""
    basics = [table.basic for table in edition.all_tables if table.basic]
    factor = tax_factor(edition.tax_percent(edition.starts_on))

    def are_multiples_of(unit: Decimal | int) -> bool:
        return bool(basics) and not any(basic % unit for basic in basics)

    if edition.has_net_prices and are_multiples_of(factor):
        doubt = gettext(
            "The basic charges look as if they include tax, but `net_prices` adds tax to them. "
            'If they include it, write totalling = "tax_included".'
        )
    elif not edition.has_net_prices and are_multiples_of(10) and not are_multiples_of(factor):
        doubt = gettext(
            "The basic charges look net of tax, but this edition takes them to include it. "
            'If they are net, write totalling = "net_prices".'
        )
    else:
        return []
    return [doubt]


def check_quick_table(edition: Edition, file: IO[bytes]) -> tuple[int, list[Problem]]:
    """How many rows agree, and what is wrong with each of the others."""
    book, table, agreed, problems = PriceBook(), Table(file, QUICK_TABLE), 0, list[Problem]()
    for row in table.rows(problems.append):
        try:
            _compare(book, edition, row.values)
            agreed += 1
        except RowError as error:
            problems.append(table.problem(row.number, error.column, error.cause))
    if not agreed and not problems:
        raise FileError(_("The quick table has no rows."))
    return agreed, problems


def _compare(book: PriceBook, edition: Edition, row: Values) -> None:
    try:
        ours = price_of_month(book, edition, row["option"], row["month"], row["usage"], row["flow"])
    except MissingFuelPriceError as error:
        raise RowError("month", error) from error
    except BillingError as error:
        raise RowError("charge", error) from error
    for column in ("charge", "late_charge"):
        yen = getattr(ours, column) or ours.charge
        if row[column] not in (None, yen):
            message = _("The table says %(theirs)s yen, but the edition gives %(ours)s yen.")
            raise RowError(
                column, BillingError(message, theirs=f"{row[column]:,}", ours=f"{yen:,}")
            )
