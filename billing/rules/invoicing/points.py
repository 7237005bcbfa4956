"""d points: the rate that a customer's circumstances earn, and the points on a charge."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.rules.basics.dates import ONE_DAY, month_of
from billing.rules.basics.rounding import cut_to_hundred_yen, cut_to_yen, round_to_yen
from billing.rules.basics.tax import tax_factor
from billing.rules.sections.payment_terms import PointCondition, PointRate


@dataclass(frozen=True, slots=True)
class Standing:
    """What is true of a customer from 0:00 on `since`."""

    since: date = date.min
    club_number: str = ""  # empty for someone who is no member
    registered: bool = False
    line: str = ""  # the designated line
    line_in_own_name: bool = True
    electricity_plan: str = "none"
    electricity_club_number: str = ""
    electricity_line: str = ""
    d_card: str = "none"
    d_card_club_number: str = ""
    d_card_line: str = ""
    pays_by_d_card: bool = False


ELECTRICITY_PLANS = ("green", "basic")
D_CARDS = ("platinum", "gold", "gold_u", "regular")


def standing_on(history: Sequence[Standing], day: date) -> Standing:
    known = (standing for standing in history if standing.since <= day)
    return max(known, key=lambda standing: standing.since, default=Standing())


def point_rate(rates: Sequence[PointRate], history: Sequence[Standing], day: date) -> Decimal:
    """The percentage for points granted on `day`."""
    if not is_member(history, day):
        return Decimal(0)
    met = conditions(history, day)
    return next((r.percent for r in rates if all(met[need] for need in r.needs)), Decimal(0))


def is_member(history: Sequence[Standing], day: date) -> bool:
    return all(standing_on(history, each).club_number for each in (month_of(day), day))


def conditions(history: Sequence[Standing], day: date) -> dict[PointCondition, bool]:
    """Links and electricity are judged on the eve of the month, the card as the month begins."""
    eve, first = standing_on(history, month_of(day) - ONE_DAY), standing_on(history, month_of(day))
    if eve.line:
        card_is_linked = first.d_card_line == eve.line and eve.line_in_own_name
    else:
        card_is_linked = first.d_card_club_number == first.club_number
    same_member = bool(eve.club_number) and eve.electricity_club_number == eve.club_number
    return {
        "electricity": eve.electricity_plan in ELECTRICITY_PLANS and same_member,  # ※1
        "d_card": first.d_card in D_CARDS and card_is_linked,  # ※2 and ※3
        "pays_by_d_card": first.pays_by_d_card,
        "paired_line": eve.electricity_line == eve.line,  # ※4: the same line, or none on both
        "registered": eve.registered,  # ※5
    }


def points_on(charge: int, tax_percent: int, percent: Decimal) -> int:
    net = round_to_yen(charge / tax_factor(tax_percent))
    return cut_to_yen(cut_to_hundred_yen(net) * percent / 100)
