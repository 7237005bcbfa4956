"""Interest on a bill paid late, and on a deposit."""

from calendar import isleap
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from dateutil.relativedelta import relativedelta

from billing.rules.basics.dates import ONE_DAY, day_count
from billing.rules.basics.rounding import cut_to_yen
from billing.rules.sections.payment_terms import Deposits, LateInterest


@dataclass(frozen=True, slots=True)
class Interest:
    principal: int  # net of tax
    first_day: date
    last_day: date
    yen: int
    year_by_year: int | None = None  # as format 1 counted it. If that was billed, it stands

    @property
    def days(self) -> int:
        return day_count(self.first_day, self.last_day)


def late_interest(
    terms: LateInterest, principal: int, due_on: date, paid_on: date
) -> Interest | None:
    """Once the grace has passed, its days bear interest too."""
    if (paid_on - due_on).days <= terms.grace_days:
        return None
    first = due_on + ONE_DAY
    last = paid_on if terms.until == "day_of_payment" else paid_on - ONE_DAY
    days, rate = day_count(first, last), principal * _share(terms.percent)
    if terms.per == "day":
        interest = Interest(principal, first, last, cut_to_yen(rate * days))
    else:
        year = 366 if any(map(isleap, range(first.year, last.year + 1))) else 365
        amounts = cut_to_yen(rate * days / year), cut_to_yen(rate * _years(first, last))
        interest = Interest(principal, first, last, *amounts)
    return interest if interest.yen > 0 else None


def deposit_interest(terms: Deposits, principal: int, since: date, until: date) -> int:
    """Compounded on each anniversary, and simple for the days after the last."""
    rate, years = _share(terms.percent), relativedelta(until, since).years
    odd_days = (until - (since + relativedelta(years=years))).days
    grown = principal * (1 + rate) ** years * (1 + rate * Fraction(odd_days, 365))
    return cut_to_yen(grown) - principal


def _share(percent: Decimal) -> Fraction:
    """A fraction, because 1/365 has no exact decimal and the result is cut, not rounded."""
    return Fraction(percent) / 100


def _years(first: date, last: date) -> Fraction:
    def part_of(year: int) -> Fraction:
        days = day_count(max(first, date(year, 1, 1)), min(last, date(year, 12, 31)))
        return Fraction(days, 366 if isleap(year) else 365)

    return sum(map(part_of, range(first.year, last.year + 1)), Fraction())
