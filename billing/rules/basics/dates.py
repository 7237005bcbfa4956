"""Months and the terms' holidays. A month is written as the date of its first day."""

from datetime import date, timedelta
from functools import cache

import holidays

ONE_DAY = timedelta(days=1)
SATURDAY = 5
# Closed under the terms, on top of national and bank holidays.
EXTRA_HOLIDAYS = {(12, 29), (12, 30), (1, 4), (5, 1)}


def day_count(first: date, last: date) -> int:
    """The terms count both the first day and the last."""
    return (last - first).days + 1


def month_of(day: date, offset: int = 0) -> date:
    """The month that holds `day`, moved by `offset` months."""
    year, month = divmod(day.year * 12 + day.month - 1 + offset, 12)
    return date(year, month + 1, 1)


def end_of_month(day: date, offset: int = 0) -> date:
    return month_of(day, offset + 1) - ONE_DAY


def month_after(day: date) -> date:
    """The same day of the next month, or its last day."""
    last = end_of_month(day, 1)
    return last.replace(day=min(day.day, last.day))


@cache
def _national_and_bank_holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("JP", years=year, categories=("public", "bank")))


def banks_are_closed(day: date) -> bool:
    return day.weekday() >= SATURDAY or day in _national_and_bank_holidays(day.year)


def is_holiday(day: date) -> bool:
    return banks_are_closed(day) or (day.month, day.day) in EXTRA_HOLIDAYS


def next_banking_day(day: date) -> date:
    while banks_are_closed(day):
        day += ONE_DAY
    return day


def past_holidays(day: date) -> date:
    while is_holiday(day):
        day += ONE_DAY
    return day


def working_days(first: date, until: date) -> int:
    """Days that are no holiday, counting `first` but not `until`."""
    return sum(not is_holiday(first + timedelta(n)) for n in range((until - first).days))
