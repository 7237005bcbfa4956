"""The dates that bound a contract's end."""

from datetime import date, timedelta

from billing.rules.basics.dates import ONE_DAY, working_days
from billing.rules.sections.contract_terms import Ending, Notices


def earliest_move_out(terms: Ending, notice_on: date) -> date:
    day = notice_on
    while working_days(notice_on, day) < terms.notice_working_days:
        day += ONE_DAY
    return day


def end_after_late_notice(terms: Ending, left_on: date, notice_on: date, is_excused: bool) -> date:
    """The last day of supply. A special reason excuses the delay."""
    return left_on if is_excused or terms.late_notice_ends == "day_use_stopped" else notice_on


def cooling_off_until(terms: Ending, accepted_on: date) -> date | None:
    """The day of the contract is the first of them."""
    return accepted_on + timedelta(terms.cooling_off_days - 1) if terms.cooling_off_days else None


def last_day_to_object(terms: Notices, new_terms_from: date) -> date | None:
    """Until then, a customer who does not accept new terms may give notice."""
    if not terms.working_days_before_new_terms:
        return None
    day = new_terms_from
    while working_days(day, new_terms_from) < terms.working_days_before_new_terms:
        day -= ONE_DAY
    return day
