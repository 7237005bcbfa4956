"""What an edition changes: in its keys, and in the latest month's real bills."""

import heapq
import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Max, Prefetch, QuerySet

from billing.contracts.company.models import Company
from billing.invoicing.history import as_priced
from billing.invoicing.models import Invoice, InvoiceLine, LineKind, own_invoices
from billing.rules.basics.dates import end_of_month, month_of
from billing.rules.basics.tax import tax_bands
from billing.rules.edition import Edition, TaxRate
from billing.rules.errors import BillingError
from billing.rules.invoicing import schedule
from billing.rules.pricing import price
from billing.rules.sections.payment_terms import Method
from billing.rules.sections.values import in_force
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import Progress, no_progress

LISTED = 10
FEES = (LineKind.ISSUE_FEE, LineKind.HANDLING_FEE)


def edition_before(book: PriceBook, edition: Edition) -> Edition | None:
    """For a new plan, that of its general plan."""
    for plan in (edition.plan, edition.general_plan):
        if plan in book.catalogue.plans:
            own = book.catalogue.editions(plan)
            return next((each for each in own if each.starts_on <= edition.starts_on), own[-1])
    return None


def changed_keys(before: Edition | None, after: Edition) -> list[list[str]]:
    """[key, before, after]."""
    old, new = (dict(_keys(e.model_dump(mode="json"))) if e else {} for e in (before, after))
    return [
        [key, old.get(key, ""), new.get(key, "")]
        for key in {**new, **old}
        if _as_figure(old.get(key, "")) != _as_figure(new.get(key, ""))
    ]


def _as_figure(text: str) -> Decimal | str:
    """So that 45 and 45.0 are no change."""
    return Decimal(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else text


def _keys(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _keys(each, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for place, each in enumerate(value, start=1):
            yield from _keys(each, f"{path}[{place}]")
    elif value is not None and value != str(date.min):
        yield path, ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def last_months_bills(plan: str, today: date) -> tuple[date | None, QuerySet[Invoice]]:
    """Those of the latest finished month that has any, or else of this month."""
    own = own_invoices().filter(edition__plan=plan, corrects=None, total__gt=0)
    finished = own.filter(issued_on__lt=month_of(today))
    latest = (finished if finished.exists() else own).aggregate(day=Max("issued_on"))["day"]
    if latest is None:
        return None, own
    return month_of(latest), own.filter(issued_on__range=(month_of(latest), end_of_month(latest)))


def effect_on(
    invoices: QuerySet[Invoice], edition: Edition, progress: Progress = no_progress
) -> dict[str, Any]:
    """Each bill's gas and fees, priced again with the tax, caps and fees of the edition's start."""
    book, choices, trial = PriceBook(), Company.current().choices, _as_at_its_start(edition)
    totals, largest = Counter[str](), list[tuple[str, int, int, int]]()
    lines = Prefetch("lines", InvoiceLine.objects.select_related("charge"))
    wanted = invoices.select_related("contract").defer("issuer", "recipient", "details")
    for invoice in wanted.prefetch_related(lines).order_by("pk").iterator(500):
        progress(1)
        try:
            own = _effect_on_one(invoice, trial, book, choices)
        except BillingError:
            own = {"unpriced": 1}
        totals.update(own)
        if rise := own.get("after", 0) - own.get("before", 0):
            entry = (str(invoice), own["before"], own["after"], rise)
            largest = heapq.nlargest(LISTED, [*largest, entry], key=lambda each: abs(each[3]))
    return {**totals, "largest": largest}


def _effect_on_one(
    invoice: Invoice, trial: Edition, book: PriceBook, choices: schedule.CompanyChoices
) -> dict[str, int]:
    gas = [line for line in invoice.lines.all() if line.kind == LineKind.GAS]
    if not gas:
        return {}
    contract, method = invoice.contract, Method(invoice.payment_method)
    trial.require_method(method)
    payer = schedule.Payer(method, contract.paper_notice, contract.carry_over)
    charges = [_repriced(line, book, trial) for line in gas]

    def would_wait(edition: Edition, amount: int) -> bool:
        month = month_of(invoice.issued_on, -1)
        return schedule.is_carried(edition.invoicing, choices, payer, [("gas", amount)], month)

    was_carried = len(gas) > 1 and would_wait(book.editions[invoice.edition_id], gas[0].amount)
    is_split = was_carried and not would_wait(trial, charges[0])
    fees = sum(fee.yen for fee in schedule.fees(trial, payer, trial.starts_on))
    billed = [line for line in invoice.lines.all() if line.kind in (LineKind.GAS, *FEES)]
    before = sum(line.amount for line in billed)
    after = sum(charges) + fees * (len(gas) if is_split else 1)
    return {
        "bills": 1,
        "split": int(is_split),
        "dearer": int(after > before),
        "cheaper": int(after < before),
        "gas_before": sum(line.amount for line in gas),
        "gas_after": sum(charges),
        "fees_before": before - sum(line.amount for line in gas),
        "fees_after": after - sum(charges),
        "before": before,
        "after": after,
        "tax_before": sum(
            band.tax for band in tax_bands((x.amount, x.tax_percent) for x in billed)
        ),
        "tax_after": sum(band.tax for band in tax_bands([(after, trial.tax[0].percent)])),
    }


def _as_at_its_start(edition: Edition) -> Edition:
    day = edition.starts_on
    cap = in_force(edition.fuel.caps, day)
    caps = (cap.model_copy(update={"since": date.min}),) if cap else ()
    return edition.model_copy(
        update={
            "tax": (TaxRate(since=date.min, percent=edition.tax_percent(day)),),
            "fuel": edition.fuel.model_copy(update={"caps": caps}),
        }
    )


def _repriced(line: Any, book: PriceBook, trial: Edition) -> int:
    """As a difference, so that an outage or a reduction in the real bill carries over."""
    charge, old = line.charge, book.editions[line.charge.edition_id]
    period, fuel = as_priced(charge)
    option = charge.option if old.plan == trial.plan or charge.option in trial.options else ""
    rise = (
        price(trial, period, fuel, option).charge - price(old, period, fuel, charge.option).charge
    )
    return max(int(line.amount) + rise, 0) if line.amount else 0
