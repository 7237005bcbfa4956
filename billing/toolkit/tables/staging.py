"""A scratch file that sorts rows and finds duplicates, so that memory use stays flat."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from billing.toolkit.tables.reader import Row


def ascending(numbers: Iterable[int]) -> Iterator[int]:
    """Each number once, from the lowest."""
    with closing(sqlite3.connect("")) as scratch:
        scratch.execute("CREATE TABLE seen (number INTEGER PRIMARY KEY)")
        scratch.executemany("INSERT OR IGNORE INTO seen VALUES (?)", zip(numbers))
        for (number,) in scratch.execute("SELECT number FROM seen ORDER BY number"):
            yield number


class Staging:
    def __init__(self) -> None:
        self._db = sqlite3.connect("")  # an unnamed file, deleted on closing
        self._db.execute("CREATE TABLE staged (key TEXT, position TEXT, number INT, data BLOB)")

    def close(self) -> None:
        self._db.close()

    def add(self, rows: Iterable[tuple[str, str, Row]]) -> None:
        """Take rows, each with the key that identifies it and the text to sort it by."""
        self._db.executemany(
            "INSERT INTO staged VALUES (?, ?, ?, ?)",
            ((key, position, row.number, pickle.dumps(row.values)) for key, position, row in rows),
        )
        self._db.execute("CREATE INDEX by_key ON staged (key, number)")

    def take_duplicates(self) -> Iterator[list[Row]]:
        """Yield each set of rows that share a key. Its first stays only if they all agree."""
        self._db.execute(
            "CREATE TABLE shared AS SELECT key FROM staged GROUP BY key HAVING count(*) > 1"
        )
        for (key,) in self._db.execute("SELECT key FROM shared"):
            rows = list(self._select("WHERE key = ? ORDER BY number", key))
            all_agree = all(row.values == rows[0].values for row in rows)
            kept = rows[0].number if all_agree else -1
            self._db.execute("DELETE FROM staged WHERE key = ? AND number != ?", (key, kept))
            yield rows

    def in_order(self) -> Iterator[Row]:
        return self._select("ORDER BY position, key")

    def values(self) -> Iterator[dict[str, Any]]:
        """Every row's, in no particular order."""
        for row in self._select(""):
            yield row.values

    def _select(self, clause: str, *parameters: str) -> Iterator[Row]:
        for number, data in self._db.execute(
            f"SELECT number, data FROM staged {clause}", parameters
        ):
            yield Row(number, pickle.loads(data))
