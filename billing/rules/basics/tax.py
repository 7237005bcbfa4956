"""Consumption tax on amounts that include it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from billing.rules.basics.rounding import cut_to_yen


@dataclass(frozen=True, slots=True)
class TaxBand:
    """What a qualified invoice must state for each tax rate."""

    percent: int
    total: int
    tax: int


def tax_factor(percent: int) -> Decimal:
    return Decimal(100 + percent) / 100


def tax_contained(total: int, percent: int) -> int:
    return cut_to_yen(Decimal(total * percent) / (100 + percent))


def net_of_tax(total: int, percent: int) -> int:
    return total - tax_contained(total, percent)


def with_tax(net: int, percent: int) -> int:
    return cut_to_yen(net * tax_factor(percent))


def tax_bands(lines: Iterable[tuple[int, int]]) -> list[TaxBand]:
    """Sum (amount, tax percent) pairs by rate. The law allows one rounding for each rate."""
    totals: Counter[int] = Counter()
    for amount, percent in lines:
        totals[percent] += amount
    return [
        TaxBand(percent, total, tax_contained(total, percent))
        for percent, total in sorted(totals.items())
        if percent
    ]
