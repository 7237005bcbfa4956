"""Grouping a contract's ready periods into invoices, with their fees."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from billing.contracts.company.models import Company
from billing.invoicing.assessment import Assessment
from billing.invoicing.dossier import Dossier, PastUsage, PricedPeriod
from billing.invoicing.drafts import Draft, DraftLine, charge_lines, extra_line, fee_lines
from billing.invoicing.models import LineKind
from billing.rules.basics.dates import ONE_DAY, month_after, month_of, past_holidays
from billing.rules.edition import Edition
from billing.rules.errors import BillingError
from billing.rules.invoicing import schedule
from billing.rules.invoicing.one_offs import ends_a_term
from billing.rules.metering.readings import FINAL, ReadingKind
from billing.rules.metering.usage import MeteredPeriod
from billing.rules.period import MONTH_DAYS, PeriodKind
from billing.rules.pricing import table_for
from billing.rules.receivables.late_price import last_early_day
from billing.rules.sections.payment_terms import Method

PERIODS_PER_INVOICE = 3  # as many as one page can explain
CHART_MONTHS = 13
SHORTEST_TIME_TO_PAY = timedelta(days=14)
EARLY_EXIT_NAME = "中途解約精算額"


def earliest_due_day(asked_on: date) -> date:
    return past_holidays(asked_on + SHORTEST_TIME_TO_PAY)


def draft_invoices(dossier: Dossier, found: Assessment, company: Company, day: date) -> list[Draft]:
    """Periods that fall due together share an invoice, as do those carried over to them."""
    extras = [extra_line(extra) for extra in dossier.extras if extra.day <= day]
    if not found.ready:
        return [draft_alone(dossier, extras, company, day)] if extras and found.supply_ends else []
    choices, payer = company.choices, dossier.payer(day)
    arise_on = [dossier.arises_on(priced.period, day) for priced in found.ready]
    due_dates = [
        due_day(priced.price.edition, choices, arose_on, day)
        for priced, arose_on in zip(found.ready, arise_on, strict=True)
    ]
    drafts = []
    lines, periods = [line for each in found.settlements for line in charge_lines(each)], 0
    for priced, arose_on, due_on, next_due_on in zip(
        found.ready, arise_on, due_dates, [*due_dates[1:], None], strict=False
    ):
        lines += [*charge_lines(priced), *_lines_with_period(dossier, priced, found.usage)]
        periods += 1
        edition = priced.price.edition
        is_final = found.supply_ends and next_due_on is None
        settles_estimate = any(line.kind == LineKind.ADJUSTMENT for line in lines)
        amounts = [(line.kind, line.amount) for line in lines + extras]
        waits_for_next = due_on == next_due_on or (
            not (is_final or settles_estimate)
            and schedule.is_carried(edition.invoicing, choices, payer, amounts, day)
        )
        if waits_for_next and periods < PERIODS_PER_INVOICE:
            continue
        lines += extras
        has_fees = sum(line.amount for line in lines) > 0  # or there is no slip or notice
        fees = fee_lines(edition, payer, day) if has_fees else []
        details = {
            "recent_usage": _recent_usage(found.usage, priced.period.end),
            "next_rate": None if is_final else _next_rate(dossier, priced),
        }
        was_put_off = priced.period.end <= dossier.contract.carried_to
        pay_by = max(due_on, earliest_due_day(day)) if was_put_off else due_on
        facts = dossier, edition, arose_on, pay_by, payer.method, lines + fees, details
        has_slip = payer.method is Method.SLIP and not edition.invoicing.collected_with
        drafts.append(
            Draft(*facts, slip_fee=has_slip * sum(f.amount for f in fees if _is_for_slip(f)))
        )
        lines, extras, periods = [], [], 0
    return [each for draft in drafts for each in _with_exit_fee_apart(draft, company, day)]


def due_day(edition: Edition, choices: schedule.CompanyChoices, arose_on: date, day: date) -> date:
    """A bill that comes late is not overdue while it still promises its early price."""
    due_on = schedule.due_date(edition.invoicing, choices, arose_on, day)
    terms = edition.late_price
    return max(due_on, last_early_day(terms, arose_on, day)) if terms else due_on


def _with_exit_fee_apart(draft: Draft, company: Company, day: date) -> list[Draft]:
    """Its time to pay runs from the day that it is billed, and the gas's from the reading."""
    if fee := [line for line in draft.lines if line.kind == LineKind.EARLY_EXIT]:
        alone = draft_alone(draft.dossier, fee, company, day)
        if alone.due_on != draft.due_on:
            return [replace(draft, lines=[x for x in draft.lines if x not in fee]), alone]
    return [draft]


def spare_slip_fees(drafts: Iterable[Draft], credit: Mapping[int, int]) -> Iterator[Draft]:
    """A bill that its customer's credit pays goes without a slip, and so without the slip's fee."""
    left = dict(credit)
    for draft in drafts:
        if held := left.get(draft.contract.customer_id):
            if draft.slip_fee and draft.total - draft.slip_fee <= held:
                draft = replace(draft, lines=[x for x in draft.lines if not _is_for_slip(x)])
            left[draft.contract.customer_id] = max(held - max(draft.total, 0), 0)
        yield draft


def _is_for_slip(line: DraftLine) -> bool:
    return line.kind == LineKind.HANDLING_FEE and line.extra is None


def draft_alone(dossier: Dossier, lines: list[DraftLine], company: Company, day: date) -> Draft:
    """An invoice without gas. It has no fees, which could be many times what it is for."""
    edition = dossier.edition(day)
    terms = edition.invoicing
    # The company's due day could be tomorrow, so the time to pay runs from a fortnight on.
    due_on = schedule.due_date(terms, company.choices, day, day + SHORTEST_TIME_TO_PAY)
    return Draft(dossier, edition, day, due_on, dossier.payer(day).method, lines)


def _lines_with_period(
    dossier: Dossier, priced: PricedPeriod, history: list[PastUsage]
) -> Iterator[DraftLine]:
    period, edition, percent = priced.period, priced.price.edition, priced.price.tax_percent
    is_final = period.kind is PeriodKind.END or not period.closed_by.isdisjoint(FINAL)
    for service in dossier.services:
        is_billed_already = is_final and any(
            month_of(period.end) <= past.end < period.end and service.covers(past.end)
            for past in history
        )
        if service.covers(period.end) and not is_billed_already:
            name = f"{service.name} {period.end.month}月分"
            yield DraftLine(LineKind.SERVICE, name, service.yen, percent)
    if fee := edition.arrears_fee("resumption", period.end):
        resumed = {each.day for each in dossier.readings if each.kind is ReadingKind.RESUME}
        for day in sorted(each for each in resumed if period.start <= each <= period.end):
            name = f"供給再開手数料（{day.month}月{day.day}日）"
            yield DraftLine(LineKind.RESUMPTION_FEE, name, fee, percent)
    if edition.early_exit_fee and _leaves_mid_term(dossier, period, edition.plan):
        fee = edition.with_tax(edition.early_exit_fee, period.end)
        yield DraftLine(LineKind.EARLY_EXIT, EARLY_EXIT_NAME, fee, percent)


def _leaves_mid_term(dossier: Dossier, period: MeteredPeriod, plan: str) -> bool:
    """Only a switch of retailer: the terms excuse a move or a closure."""
    if ReadingKind.SWITCH_OUT not in period.closed_by or dossier.contract.exit_fee_excused:
        return False
    if dossier.has_exit_fee_from_staff:
        return False
    since = min(start for start, each, _option in dossier.plans if each == plan)
    if since == dossier.contract.start_date:
        since = dossier.contract.supplied_since
    return not ends_a_term(since, period.start, period.end)


def _recent_usage(history: list[PastUsage], until: date) -> list[tuple[str, int, bool]]:
    """(last day, m³, whether estimated) for the chart, which is frozen with the invoice."""
    first = month_of(until, 1 - CHART_MONTHS)
    return [
        (past.end.isoformat(), past.usage, past.is_estimate)
        for past in history
        if first <= past.end <= until
    ]


def _next_rate(dossier: Dossier, priced: PricedPeriod) -> dict[str, Any] | None:
    """Next month's unit rate for the same usage, if its fuel price is known."""
    end = priced.period.end
    next_end = month_after(end)
    try:
        edition, _option = dossier.plan(end + ONE_DAY)
        table = table_for(edition, next_end, priced.period.usage, MONTH_DAYS)
        rate = dossier.book.unit_rate(edition, table, next_end)
    except BillingError:
        return None
    return {"month": next_end.month, "table": table.name, "rate": str(rate)}
