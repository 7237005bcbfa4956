"""A table on its way out, in any of the formats."""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from billing.toolkit.tables.cells import plain
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.writer import Value


class Listing(NamedTuple):
    headings: Sequence[str]
    records: Iterable[dict[str, Any]]  # JSON has them whole, and a spreadsheet only the headings
    columns: Sequence[Column] = ()  # where the Japanese for each heading and key is found

    @property
    def rows(self) -> Iterator[list[Value]]:
        return ([_cell(record[name]) for name in self.headings] for record in self.records)

    @property
    def json_lines(self) -> Iterator[str]:
        return (f"{json.dumps(each, ensure_ascii=False, default=str)}\n" for each in self.records)

    def in_japanese(self) -> "Listing":
        """For a reader of Japanese. The imports take these headings and words too."""
        known = {column.name: column for column in self.columns}
        own = {name: known[name].headings.split()[0] for name in self.headings}
        word = lru_cache(1000)(lambda name, value: known[name].in_words(_cell(value)))
        records = ({own[name]: word(name, each[name]) for name in own} for each in self.records)
        return Listing([*own.values()], records)


def labelled(**japanese: object) -> list[Column]:
    """Columns that no import reads."""
    return [Column(name, plain, "".join(str(label).split())) for name, label in japanese.items()]


def _cell(value: Value) -> Value:
    return ("yes" if value else "no") if isinstance(value, bool) else value
