"""The days on which new allocations are posted, so that reports of past days still add up."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from billing.rules.receivables.allocating import Link


class Entry(NamedTuple):
    link: Link
    day: date
    amount: int  # a negative one undoes
    write_off: int | None = None


def dated(new: Collection[Entry], stored: Collection[Entry]) -> list[Entry]:
    """Each on its own day, unless money would then be spent, or a debt met, twice over.

    So an undoing waits for what it undoes, and an allocation for both its ends to be free.
    `stored` must have all that is posted to those ends.
    """
    if all(entry.amount >= 0 for entry in (*new, *stored)):
        return [*new]  # nothing was ever undone, as in most batches of payments
    return [*_waiting(new, stored)]


def _waiting(new: Iterable[Entry], stored: Iterable[Entry]) -> Iterator[Entry]:
    linked_on: dict[Link, date] = {}
    changes: dict[tuple[str, int], Counter[date]] = defaultdict(Counter)

    def post(entry: Entry) -> Entry:
        linked_on[entry.link] = max(entry.day, linked_on.get(entry.link, date.min))
        for end in _ends(entry.link):
            changes[end][entry.day] += entry.amount
        return entry

    for entry in stored:
        post(entry)
    for link, day, amount, write_off in sorted(new, key=lambda entry: entry.amount > 0):
        if amount < 0:
            waits = [linked_on.get(link, day)]
        else:
            waits = [on for end in _ends(link) for on, net in changes[end].items() if net < 0]
        yield post(Entry(link, max([day, *waits]), amount, write_off))


def _ends(link: Link) -> list[tuple[str, int]]:
    return [(name, pk) for name, pk in zip(Link._fields, link, strict=True) if pk]
