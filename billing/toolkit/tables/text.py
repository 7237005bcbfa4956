"""CSV and TSV, in the encodings that Japanese offices save."""

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterator
from functools import partial
from typing import IO

from django.utils.translation import gettext_noop as _

from billing.toolkit.tables import sheets
from billing.toolkit.tables.errors import FileError
from billing.toolkit.tables.sheets import RawRow, Sheet

BLOCK_BYTES = 2**20
MAX_LINE_CHARACTERS = 100_000
DELIMITERS = ",\t;"
KANA_WORD = re.compile("[ぁ-んァ-ン]{3}")


def text_sheets(file: IO[bytes]) -> list[Sheet]:
    encoding = _encoding(file)
    return [partial(_rows, file, encoding, delimiter) for delimiter in DELIMITERS]


def _encoding(file: IO[bytes]) -> str:
    # Detection libraries misread short cp932 files, so try each strictly, surest first.
    file.seek(0)
    head = file.read(BLOCK_BYTES)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif head.count(0) > len(head) // 10:  # UTF-16 without its mark: every digit has a zero byte
        little_endian = head[1::2].count(0) > head[::2].count(0)
        candidates = ["utf-16-le" if little_endian else "utf-16-be"]
    elif head.startswith(codecs.BOM_UTF8):
        candidates = ["utf-8-sig"]
    else:
        # EUC-JP often passes as cp932 gibberish, but cp932 never passes as EUC-JP with kana.
        has_euc_kana = KANA_WORD.search(head.decode("euc_jp", "replace"))
        candidates = ["utf-8", *(["euc_jp"] if has_euc_kana else []), "cp932"]
    failed_at = 0
    for encoding in candidates:
        if (line := _first_undecodable_line(file, encoding)) is None:
            return encoding
        failed_at = max(failed_at, line)
    message = _("Line %(line)s is not UTF-8, UTF-16 or Shift_JIS text. Save the file as UTF-8.")
    raise FileError(message, line=failed_at)


def _first_undecodable_line(file: IO[bytes], encoding: str) -> int | None:
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    line_breaks = 0
    try:
        while block := file.read(BLOCK_BYTES):
            text = decoder.decode(block)
            line_breaks += text.count("\n") or text.count("\r")
            if line_breaks > sheets.MAX_ROWS:
                raise sheets.too_many_rows()
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line_breaks + error.object[: error.start].count(b"\n") + 1
    return None


def _rows(file: IO[bytes], encoding: str, delimiter: str) -> Generator[RawRow, None, None]:
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, newline="")
    number, ends_abruptly = 0, False

    def lines() -> Iterator[str]:
        nonlocal ends_abruptly
        while line := text.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS:
                raise csv.Error("the line is too long")
            ends_abruptly = line[-1] not in "\r\n"
            yield line.rstrip("\x1a")  # the end-of-file mark of older Japanese systems

    try:
        records = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        for number, cells in enumerate(records, start=1):
            yield RawRow(number, list(cells), is_text=True, ends_abruptly=ends_abruptly)
    except csv.Error as error:
        message = _(
            "Row %(row)s cannot be split into cells (%(cause)s). Check its quotation marks."
        )
        raise FileError(message, row=number + 1, cause=error) from error
    finally:
        if not file.closed:
            text.detach()  # or the wrapper would close the caller's file
