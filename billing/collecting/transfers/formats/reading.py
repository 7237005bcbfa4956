"""Telling a statement's format, and reading its lines."""

import re
from typing import IO

from billing.collecting.transfers.formats import bizstation, downloads, zengin
from billing.collecting.transfers.formats.fields import Contents
from billing.collecting.transfers.models import StatementLine
from billing.collecting.transfers.names import CORRECTION, RECALL
from billing.toolkit.spelling import fold
from billing.toolkit.tables.header import first_rows
from billing.toolkit.tables.reader import check_size, sheets_of

MAX_BYTES = 64 * 2**20  # its lines are held in memory
# A payer may be called テイセイ, but not in a line that takes money out.
TAKES_BACK = {True: re.compile(RECALL), False: re.compile(f"{RECALL}|{CORRECTION}")}
FEE = re.compile("手数料|テスウリヨウ")


def read_statement(file: IO[bytes]) -> Contents:
    """Return the file's lines, oldest first. `FileError` refuses it whole."""
    contents = _read(file)
    for position, line in enumerate(contents.lines, start=1):
        line.position = position
        line.is_recall = bool(line.amount) and (line.is_recall or _reads_as_a_recall(line))
    return contents


def _read(file: IO[bytes]) -> Contents:
    check_size(file, MAX_BYTES)
    if zengin.has_fixed_width(file.read(16)):
        file.seek(0)
        return zengin.read_fixed_width(file)
    sheets = sheets_of(file)
    for sheet in sheets:
        for raw in first_rows(sheet):
            if bizstation.starts_one(raw):
                return bizstation.read(sheet)
            if raw.number == 1 and zengin.has_commas(raw):
                return zengin.read_with_commas(sheet, raw)
    return downloads.read(sheets)


def _reads_as_a_recall(line: StatementLine) -> bool:
    said = fold(f"{line.payer} {line.remark}")
    return bool(TAKES_BACK[line.amount > 0].search(said)) and not FEE.search(said)
