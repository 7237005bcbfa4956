"""The tables that banks let a company download. Each bank has headings of its own."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from django.utils.translation import gettext_noop as _

from billing.collecting.transfers.formats import fields, layouts
from billing.collecting.transfers.formats.fields import Contents, words
from billing.collecting.transfers.formats.layouts import NAMING_THE_PAYER, UnknownLayoutError
from billing.collecting.transfers.formats.order import put_in_order
from billing.collecting.transfers.models import StatementLayout, StatementLine
from billing.collecting.transfers.names import name_key, numbers_in
from billing.rules.errors import BillingError
from billing.toolkit.tables.errors import CellError, Problem
from billing.toolkit.tables.header import Column, Header
from billing.toolkit.tables.importing import Values
from billing.toolkit.tables.reader import Table
from billing.toolkit.tables.sheets import Sheet

COMING_IN = re.compile("入|.*(入金|受入れ?|預入れ?|預け入れ|預か?り)")
GOING_OUT = re.compile("出|払|.*(出金|払出し?|支払い?|引き?出し?|引き?落と?し?)")
ZENGIN_CODES = {"1": 1, "2": -1}
VOID, CANCELLED, CORRECTIONS = "欠番", "取消", ("19", "訂正")
DEFAULTS = {column.name: None if column.is_needed else column.default for column in layouts.COLUMNS}
NO_DIRECTION = _("We cannot tell whether the statement's amounts come in or go out.")
NO_PAYER = _("We cannot tell which column of the statement names the payer.")


def read(sheets: Sequence[Sheet]) -> Contents:
    header, layout = layouts.find_header(sheets)
    download = Download(header, layout)
    lines, problems = list[StatementLine](), list[Problem]()
    for number, values in download.table.rows(problems.append):
        try:
            lines.append(download.line(number, DEFAULTS | values))
        except CellError as cause:
            problems.append(download.table.problem(number, "in", cause))
    put_in_order(lines, are_all_there=not problems)
    download.require_understood(lines)
    written_alike = layouts.signature([*header.row.cells, *filter(None, header.names)])
    return Contents(written_alike, lines, problems, header.ignored)


class Download:
    """Makes lines of the rows below one header."""

    def __init__(self, header: Header, layout: StatementLayout | None) -> None:
        self._header, self._is_from_a_clerk = header, layout is not None
        self._signs = ZENGIN_CODES
        if layout:
            self._signs = dict.fromkeys(layout.words_in.split(), 1)
            self._signs |= dict.fromkeys(layout.words_out.split(), -1)
        names = [name or f"other {at}" for at, name in enumerate(header.names)]
        headings = dict(zip(names, map(words, header.row.cells), strict=True))
        self._others = {name: text for name, text in headings.items() if name not in DEFAULTS}
        columns = [column for column in layouts.COLUMNS if column.name in names]
        columns += [Column(name, words, default="") for name in self._others]
        self.table = Table(replace(header, names=[*names]), columns)

    def line(self, number: int, values: Values) -> StatementLine:
        amount = 0 if values["state"] == VOID else self._amount(values)
        names = [*filter(None, (values[role] for role in NAMING_THE_PAYER))] or [""]
        is_corrected = amount < 0 and values["means"] in CORRECTIONS
        return StatementLine(
            row=number,
            day=values["date"] or _day_from_parts(values),
            amount=amount,
            payer=names[0],
            remark=words(" ".join([*names[1:], values["means"], values["state"]])),
            others={text: values[name] for name, text in self._others.items() if values[name]},
            is_recall=values["state"] == CANCELLED or is_corrected or values["in"] < 0,
            **{name: values[name] for name in ("account", "number", "value_day", "code", "text")},
            balance=None if values["state"] == VOID else values["balance"],
        )

    def _amount(self, values: Values) -> int:
        if values["in"] and values["out"]:
            raise CellError(_("This row has money both coming in and going out."))
        word = values["direction"]
        sign = self._signs.get(word) or _sign_of(word)
        amount = values["in"] - values["out"] or values["signed"]
        if not amount and (amount := values["amount"]) and not sign:
            if "direction" in self._header.known:
                message = _("We cannot tell whether '%(word)s' is money coming in or going out.")
                raise UnknownLayoutError(self._header, BillingError(message, word=word))
            sign = _sign_of(values["means"]) or _sign_of(values["kind"])
        return -abs(amount) if sign < 0 else int(amount)

    def require_understood(self, lines: list[StatementLine]) -> None:
        """Refuse a file whose payer or direction may stand in a column that we ignore."""
        known, ignored = self._header.known, self._header.ignored
        if not known & {*NAMING_THE_PAYER, "code"}:
            raise UnknownLayoutError(self._header, BillingError(NO_PAYER))
        receipts = [line for line in lines if line.amount > 0]
        if self._is_from_a_clerk or not ignored or not receipts:
            return
        if not known & {"in", "signed", "direction"} and len(receipts) == len(lines):
            raise UnknownLayoutError(self._header, BillingError(NO_DIRECTION))
        if not any(name_key(r.payer) or numbers_in(r.payer, r.code) for r in receipts):
            raise UnknownLayoutError(self._header, BillingError(NO_PAYER))


def _sign_of(word: str) -> int:
    return -1 if GOING_OUT.fullmatch(word) else 1 if COMING_IN.fullmatch(word) else 0


def _day_from_parts(values: Values) -> date:
    try:
        return date(values["year"], values["month"], values["day"])
    except ValueError:
        raise CellError(fields.DAMAGED) from None
