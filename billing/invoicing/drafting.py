"""Grouping a contract's ready periods into invoices, with their fees."""

from datetime import date
from typing import Any

from dateutil.relativedelta import relativedelta

from billing.company.models import Company
from billing.invoicing.assessment import Assessment
from billing.invoicing.dossier import Dossier, PastUsage, PricedPeriod
from billing.invoicing.drafts import Draft, DraftLine, charge_line
from billing.invoicing.models import InvoiceLine
from billing.rules import schedule
from billing.rules.dates import ONE_DAY, month_of
from billing.rules.errors import BillingError
from billing.rules.period import Period

PERIODS_PER_INVOICE = 3  # as many as one page can explain
CHART_MONTHS = 13


def draft_invoices(dossier: Dossier, found: Assessment, company: Company, day: date) -> list[Draft]:
    """Periods that fall due together share an invoice, as do those carried over to them."""
    choices, payer = company.choices, dossier.payer(day)
    due_dates = [
        schedule.due_date(priced.price.edition.invoicing, choices, priced.period.end, day)
        for priced in found.ready
    ]
    drafts = []
    lines, periods = [charge_line(settlement) for settlement in found.settlements], 0
    for priced, due_on, next_due_on in zip(
        found.ready, due_dates, [*due_dates[1:], None], strict=False
    ):
        lines.append(charge_line(priced))
        periods += 1
        edition, amount = priced.price.edition, sum(line.amount for line in lines)
        is_final = found.supply_ends and next_due_on is None
        settles_estimate = any(line.kind == InvoiceLine.Kind.ADJUSTMENT for line in lines)
        may_wait = not is_final and not settles_estimate
        waits_for_next = due_on == next_due_on or (
            may_wait and schedule.is_carried(edition.invoicing, choices, payer, amount, day)
        )
        if waits_for_next and periods < PERIODS_PER_INVOICE:
            continue
        if amount > 0:  # with nothing to pay there is no slip or notice to charge for
            lines += [
                DraftLine(fee.kind, fee.name, fee.yen, edition.tax_percent(day))
                for fee in schedule.fees(edition.invoicing, payer, day)
            ]
        details = {
            "collected_with": edition.invoicing.collected_with,
            "recent_usage": _recent_usage(found.usage, priced.period.end),
            "next_rate": None if is_final else _next_rate(dossier, priced),
        }
        drafts.append(Draft(dossier.contract, due_on, payer.method, lines, details))
        lines, periods = [], 0
    return drafts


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
    following = Period(end + ONE_DAY, end + relativedelta(months=1), priced.period.usage)
    try:
        edition, _option = dossier.plan(following.start)
        price = dossier.book.price(edition.plan, "", following)
    except BillingError:
        return None
    return {"month": following.end.month, "table": price.table, "rate": str(price.unit_rate)}
