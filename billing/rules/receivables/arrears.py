"""The dates on the way from an unpaid bill to a cut-off."""

from datetime import date, timedelta

from billing.rules.basics.dates import ONE_DAY, past_holidays
from billing.rules.sections.payment_terms import Invoicing

FIRST_NOTICE = timedelta(days=15)
SECOND_NOTICE = timedelta(days=5)


def earliest_notice(terms: Invoicing, arose_on: date, due_on: date) -> date:
    """The first day on which the terms allow a warning of cut-off."""
    if not terms.cut_off_days_after_reading:
        return due_on + ONE_DAY
    waited = past_holidays(arose_on + timedelta(terms.cut_off_days_after_reading))
    return max(waited, due_on) + ONE_DAY


def cut_off_day(notice_on: date, warning: timedelta) -> date:
    """Never a holiday, when the customer could not reach us or the bank."""
    return past_holidays(notice_on + warning)
