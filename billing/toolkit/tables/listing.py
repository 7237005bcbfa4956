"""A table on its way out, in any of the formats."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from billing.toolkit.tables.writer import Value


class Listing(NamedTuple):
    headings: Sequence[str]
    records: Iterable[dict[str, Any]]  # JSON has them whole, and a spreadsheet only the headings

    @property
    def rows(self) -> Iterator[list[Value]]:
        return ([_cell(record[name]) for name in self.headings] for record in self.records)

    @property
    def json_lines(self) -> Iterator[str]:
        return (f"{json.dumps(each, ensure_ascii=False, default=str)}\n" for each in self.records)


def _cell(value: Value) -> Value:
    return ("yes" if value else "no") if isinstance(value, bool) else value
