"""A check is a function that yields the faults it finds. Most are one query for wrong rows."""

from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any

Faults = Iterator[str]
Check = Callable[[], Faults]


def finding(fault: str) -> Callable[[Callable[[], Iterable[Any]]], Check]:
    """Makes a check of a query. `fault` is formatted with each row that it returns."""

    def decorate(query: Callable[[], Iterable[Any]]) -> Check:
        return wraps(query)(lambda: (fault.format(row) for row in query()))

    return decorate
