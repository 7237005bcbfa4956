"""When a period is invoiced, when it falls due, and which fees go with it."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from billing.rules.basics.dates import end_of_month, month_of, past_holidays
from billing.rules.edition import Edition
from billing.rules.sections.payment_terms import GAS_KINDS, Fee, Invoicing, Method


class CompanyChoices(NamedTuple):
    """What some terms leave for the company to set."""

    due_day: int | None = None  # None is the last day of the month
    carry_over_below: int = 5000


class Payer(NamedTuple):
    method: Method
    paper_notice: bool = False
    accepts_carry_over: bool = True


def method_in_force(
    terms: Invoicing,
    set_up: Sequence[tuple[date, str]],
    waiting_since: date | None,
    day: date,
    waiting_kind: str = "",
) -> Method:
    """How a bill of `day` is paid, given the methods set up and any that waits to be.

    Another account is no change of method, so the old one serves until the new one is ready.
    """
    latest = max((method for method in set_up if method[0] <= day), default=None)
    method = Method(latest[1]) if latest else Method.SLIP
    is_changing = waiting_since and waiting_since < day and waiting_kind != method
    return Method.SLIP if is_changing and terms.until_set_up == "slip" else method


def invoiceable_from(terms: Invoicing, read_on: date) -> date:
    return max(read_on, month_of(read_on, terms.months_after_reading))


def due_date(terms: Invoicing, choices: CompanyChoices, read_on: date, issued_on: date) -> date:
    if days := terms.days_to_pay:
        return past_holidays(read_on + timedelta(days))
    if terms.due == "end_of_next_month":
        return end_of_month(read_on, 1)
    if choices.due_day is None:
        return past_holidays(end_of_month(issued_on))
    month = month_of(issued_on, 0 if issued_on.day < choices.due_day else 1)
    return past_holidays(month.replace(day=choices.due_day))


def is_carried(
    terms: Invoicing,
    choices: CompanyChoices,
    payer: Payer,
    lines: Iterable[tuple[str, int]],
    issued_on: date,
) -> bool:
    """Whether a bill with these (kind, amount) lines waits for the next one."""
    carry = terms.carry_over
    if carry == "never" or payer.method not in carry.methods or not payer.accepts_carry_over:
        return False
    if carry.rule == "odd_invoice_month" and issued_on.month % 2 == 0:
        return False
    amount = sum(yen for kind, yen in lines if kind in (*GAS_KINDS, *carry.also_counts))
    return amount < (choices.carry_over_below if carry.below == "company_setting" else carry.below)


def fees(edition: Edition, payer: Payer, issued_on: date) -> list[Fee]:
    """Tax included."""
    return [
        fee.model_copy(update={"yen": edition.with_tax(fee.yen, issued_on)})
        if edition.has_net_prices
        else fee
        for fee in edition.invoicing.fees
        if fee.since <= issued_on
        and (
            payer.method in fee.methods
            or (payer.paper_notice and payer.method in fee.methods_with_paper_notice)
        )
    ]


def fees_a_year(edition: Edition, payer: Payer, day: date) -> int:
    """For twelve bills at today's fees. Bills that are carried over make it less."""
    return 12 * sum(fee.yen for fee in fees(edition, payer, day))
