"""Consumption tax on amounts that include it."""

from collections import Counter
from collections.abc import Collection, Iterable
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


def tax_bands(lines: Iterable[tuple[int, int]], before: Iterable[TaxBand] = ()) -> list[TaxBand]:
    """Sum (amount, tax percent) pairs by rate. The law allows one rounding for each rate.

    A correction gives the bands `before` it. Its tax is then what the invoice's tax changes by.
    """
    totals: Counter[int] = Counter()
    for amount, percent in lines:
        totals[percent] += amount
    earlier = {band.percent: band for band in before}
    bands = []
    for percent, total in sorted(totals.items()):
        if percent:
            base = earlier.get(percent) or TaxBand(percent, 0, 0)
            tax = tax_contained(base.total + total, percent) - base.tax
            bands.append(TaxBand(percent, total, tax))
    return bands


def added_up(bands: Collection[TaxBand]) -> list[TaxBand]:
    """One band for each rate, with the tax that was really charged."""
    by_rate = {band.percent: [b for b in bands if b.percent == band.percent] for band in bands}
    return [
        TaxBand(percent, sum(band.total for band in own), sum(band.tax for band in own))
        for percent, own in sorted(by_rate.items())
    ]
