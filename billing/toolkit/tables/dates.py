"""Parsers for days and months. Figures whose order is in doubt are refused."""

import re
from datetime import date, datetime, timedelta

from django.utils.translation import gettext_noop as _

from billing.toolkit import clock
from billing.toolkit.tables.cells import plain, tidy
from billing.toolkit.tables.errors import CellError
from billing.toolkit.tables.sheets import Cell

FIRST_YEAR, FIRST_BIRTH_YEAR = 1989, 1900
YEARS_AHEAD = 10  # room to try out future bills, but not for 2026 mistyped as 2062
# An era's years run on past its end, as on papers that were printed before it.
ERAS = {"令和": date(2019, 5, 1), "平成": date(1989, 1, 8), "昭和": date(1926, 12, 25)}
ERA_NAMES = {"R": "令和", "令": "令和", "H": "平成", "平": "平成", "S": "昭和", "昭": "昭和"}
MONTH_NAMES = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
SPREADSHEET_EPOCH = date(1899, 12, 30)

YEAR = r"(?:(?P<year>\d{4})|(?P<era>令和?|平成?|昭和?|R|H|S)\.? ?(?P<era_year>\d{1,2}|元))"
YEAR_AND_MONTH = YEAR + r" ?[-/.年] ?(?P<month>\d{1,2})"
WEEKDAY = r"(?: ?\(\w{1,3}\))?"
TOKYO_TIME = r"(?:[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\+09:?00)?| ?\d\d?時(?:\d\d?分)?)?"
DAY_FORMS = [
    re.compile(YEAR_AND_MONTH + r" ?[-/.月] ?(?P<day>\d{1,2}) ?日?" + WEEKDAY + TOKYO_TIME),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(r"(?P<era>R|H|S)(?P<era_year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"),
]
MONTH_FORMS = [
    re.compile(YEAR_AND_MONTH + r" ?(?:月(?:分|度|検針分)?)?"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)"),
]
EXCEL_MONTH = re.compile(rf"({'|'.join(MONTH_NAMES)})-(\d\d)")  # what Excel makes of 2026-03
NAMED_MONTH_DAY = re.compile(rf"(\d{{1,2}})[- ]({'|'.join(MONTH_NAMES)})[- ](\d{{4}})")
JANUARY_OR_OCTOBER = re.compile(r"\d{4}\.1")
SERIAL_NUMBER = re.compile(r"(\d{5})(\.\d+)?")
UNKNOWN_ORDER = re.compile(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{1,4}( .*)?")


def day(cell: Cell) -> date:
    if isinstance(cell, date):
        return _in_range(cell.date() if isinstance(cell, datetime) else cell, cell)
    value = _spelling(cell)
    if serial := SERIAL_NUMBER.fullmatch(value):
        return _in_range(SPREADSHEET_EPOCH + timedelta(int(serial[1])), cell)
    if named := NAMED_MONTH_DAY.fullmatch(value):
        value = f"{named[3]}-{MONTH_NAMES.index(named[2]) + 1}-{named[1]}"
    for form in DAY_FORMS:
        if found := form.fullmatch(value):
            return _from_parts(found.groupdict(), cell)
    if UNKNOWN_ORDER.fullmatch(value):
        raise _ambiguous(cell)
    raise CellError(_("'%(value)s' is not a date. Write it like 2026-02-10."), value=tidy(cell))


def birthday(cell: Cell) -> date:
    for form in DAY_FORMS:
        if found := form.fullmatch(_spelling(cell)):
            return _from_parts(found.groupdict(), cell, FIRST_BIRTH_YEAR)
    return day(cell)


def month(cell: Cell) -> date:
    value = _spelling(cell)
    if JANUARY_OR_OCTOBER.fullmatch(value):
        raise _ambiguous(cell)
    if named := EXCEL_MONTH.fullmatch(value):
        return date(2000 + int(named[2]), MONTH_NAMES.index(named[1]) + 1, 1)
    for form in MONTH_FORMS:
        if found := form.fullmatch(value):
            return _from_parts(found.groupdict(), cell)
    not_a_month = CellError(
        _("'%(value)s' is not a month. Write it like 2026-02."), value=tidy(cell)
    )
    try:
        first = day(cell)
    except CellError:
        raise not_a_month from None
    if first.day != 1:
        raise not_a_month
    return first


def _spelling(cell: Cell) -> str:
    return re.sub("[‐‑–—―−ー]", "-", plain(cell).upper())


def _from_parts(parts: dict[str, str], cell: Cell, first_year: int = FIRST_YEAR) -> date:
    first = date.min
    if era := parts.get("era"):
        first = ERAS[ERA_NAMES.get(era, era)]
        year = first.year - 1 + int(parts["era_year"].replace("元", "1"))
    else:
        year = int(parts["year"])
    try:
        found = date(year, int(parts["month"]), int(parts.get("day", 1)))
    except ValueError:
        found = None
    if found is None or found < first:
        raise CellError(_("There is no such date as '%(value)s'."), value=tidy(cell))
    return _in_range(found, cell, first_year)


def _in_range(found: date, cell: Cell, first_year: int = FIRST_YEAR) -> date:
    last_year = clock.today().year + YEARS_AHEAD
    if not first_year <= found.year <= last_year:
        message = _("'%(value)s' is not between the years %(first)s and %(last)s.")
        raise CellError(message, value=tidy(cell), first=first_year, last=last_year)
    return found


def _ambiguous(cell: Cell) -> CellError:
    message = _("'%(value)s' is ambiguous. Put the four-digit year first, like 2026-02-10.")
    return CellError(message, value=tidy(cell))
