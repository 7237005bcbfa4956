"""The days on which new allocations are posted, so that reports of past days still add up."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from billing.rules.receivables.allocating import Link


class DatedLink(NamedTuple):
    link: Link
    day: date
    amount: int  # a negative one undoes


def dated(new: Sequence[DatedLink], stored: Collection[DatedLink]) -> list[DatedLink]:
    """In the same order, each on its own day or as soon after as the books allow.

    No money is spent, and no debt met, twice over. A refund changes its source in one day, so that
    it is never without one. `stored` must have all that is posted to the ends of the new.
    """
    links = [*new]
    if all(each.amount >= 0 for each in (*new, *stored)):
        return links  # nothing was ever undone, as in most batches of payments
    refunds = {each.link.refund for each in new if each.link.refund and each.amount < 0}
    while True:
        waited = _waiting(links, stored)
        last = {pk: max(each.day for each in waited if each.link.refund == pk) for pk in refunds}
        links = [each._replace(day=last.get(each.link.refund or 0, each.day)) for each in waited]
        if links == waited:
            return links


def _waiting(new: Sequence[DatedLink], stored: Iterable[DatedLink]) -> list[DatedLink]:
    """An undoing waits for what it undoes, and an allocation for both its ends to be free."""
    linked_on: dict[Link, date] = {}
    changes: dict[tuple[str, int], Counter[date]] = defaultdict(Counter)

    def post(link: Link, day: date, amount: int) -> None:
        if amount > 0:
            linked_on[link] = max(day, linked_on.get(link, day))
        for end in _ends(link):
            changes[end][day] += amount

    for each in stored:
        post(*each)
    waited = [*new]
    for place, (link, day, amount) in sorted(enumerate(new), key=lambda pair: pair[1].amount > 0):
        if amount < 0:
            waits = [linked_on.get(link, day)]
        else:
            waits = [on for end in _ends(link) for on, net in changes[end].items() if net < 0]
        waited[place] = DatedLink(link, max([day, *waits]), amount)
        post(*waited[place])
    return waited


def _ends(link: Link) -> list[tuple[str, int]]:
    return [(name, pk) for name, pk in zip(Link._fields, link, strict=True) if pk]
