"""The days of new allocations, as days of March. The cases are model-labelled."""

from datetime import date

from billing.rules.receivables.allocating import Link
from billing.rules.receivables.dating import DatedLink, dated


def in_march(rows):
    return [DatedLink(link, date(2026, 3, day), amount) for link, day, amount in rows]


def days(new, stored):
    return [each.day.day for each in dated(in_march(new), in_march(stored))]


def test_an_undoing_waits_for_what_it_undoes_but_not_for_another_undoing():
    link = Link(1, None, 1)
    assert days([(link, 5, -50)], [(link, 10, 900), (link, 20, -100)]) == [10]


def test_a_refund_keeps_its_source_until_the_next_is_booked():
    """Payment 1 is wanted for a bill from the 5th. A credit note replaces it on the 20th."""
    refunded, paid, replaced = Link(1, None, None, 1), Link(1, None, 1), Link(None, 2, None, 1)
    new = [(paid, 5, 300), (refunded, 5, -300), (replaced, 20, 300)]
    assert days(new, [(refunded, 1, 300)]) == [20, 20, 20]
