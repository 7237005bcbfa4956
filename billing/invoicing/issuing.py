"""Giving drafts their numbers and storing them."""

import collections
from collections.abc import Sequence
from dataclasses import astuple, replace
from datetime import date
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.guards import OLD_BILLS_FROM
from billing.invoicing.drafts import Draft, DraftLine
from billing.invoicing.late_prices import frozen_terms
from billing.invoicing.models import (
    Counter,
    Invoice,
    InvoiceLine,
    LineKind,
    NumberGap,
    bands_before,
)
from billing.rules.basics.tax import TaxBand, added_up, tax_bands
from billing.rules.errors import BillingError
from billing.toolkit.inserting import insert_all, insert_rows
from billing.toolkit.restores import require_resumed

INVOICE_COUNTER = "invoice"
MOST_SKIPPED = 1_000_000
LINE_FIELDS = ("kind", "description", "amount", "tax_percent", "charge", "extra")
ISSUER_FIELDS = (
    "name",
    "postal_code",
    "address",
    "registration_number",
    "phone",
    "emergency_phone",
    "is_fictitious",
)


def store_invoices(drafts: Sequence[Draft], company: Company, day: date) -> list[Invoice]:
    """Must run in a transaction, which keeps the counter locked until it ends."""
    insert_all(line.charge for draft in drafts for line in draft.lines if line.charge)
    numbers = take_numbers(INVOICE_COUNTER, len(drafts))
    return _store(_with_totals_before(drafts), numbers, [day] * len(drafts), company)


def store_old_bills(drafts: Sequence[Draft], company: Company) -> list[Invoice]:
    """Each is dated as the old system dated it."""
    numbers = [OLD_BILLS_FROM + each for each in take_numbers("old_bill", len(drafts))]
    return _store(drafts, numbers, [draft.arose_on for draft in drafts], company)


def _store(
    drafts: Sequence[Draft], numbers: Sequence[int], days: Sequence[date], company: Company
) -> list[Invoice]:
    issuer = {name: getattr(company, name) for name in ISSUER_FIELDS}
    invoices = insert_all(
        Invoice(
            number=number,
            corrects_id=draft.corrects.pk if draft.corrects else None,
            succeeds_id=draft.succeeds.pk if draft.succeeds else None,
            customer_id=draft.contract.customer_id,
            contract_id=draft.contract.pk,
            edition_id=draft.dossier.book.edition_id(draft.edition),
            arose_on=draft.arose_on,
            issued_on=day,
            due_on=draft.due_on,
            total=draft.total,
            tax=sum(band.tax for band in tax_bands_of(draft)),
            payment_method=draft.method.value,
            collected_with=draft.collected_with,
            issuer=issuer,
            recipient=_recipient(draft.contract),
            details=draft.details | frozen_terms(draft, day),
        )
        for draft, number, day in zip(drafts, numbers, days, strict=True)
    )
    lines = [
        (invoice.pk, position, *_line_values(line))
        for invoice, draft in zip(invoices, drafts, strict=True)
        for position, line in enumerate(draft.lines, start=1)
    ]
    insert_rows(InvoiceLine, ("invoice", "position", *LINE_FIELDS), lines)
    return invoices


def _with_totals_before(drafts: Sequence[Draft]) -> Sequence[Draft]:
    """Each correction records what its invoice came to, with every correction before it."""
    corrected = {draft.corrects.pk for draft in drafts if draft.corrects and not _passes_on(draft)}
    if not corrected:
        return drafts
    totals, bands = collections.Counter[int](), collections.defaultdict[int, list[TaxBand]](list)
    earlier = Invoice.objects.filter(Q(pk__among=corrected) | Q(corrects__among=corrected))
    for each in earlier.exclude(lines__kind=LineKind.SUCCESSION).prefetch_related("lines"):
        totals[each.corrects_id or each.pk] += each.total
        bands[each.corrects_id or each.pk] += each.tax_bands
    stated = []
    for draft in drafts:
        if draft.corrects and not _passes_on(draft):
            pk = draft.corrects.pk
            before = {"total": totals[pk], "bands": [*map(astuple, added_up(bands[pk]))]}
            draft = replace(draft, details={**draft.details, "before": before})
            totals[pk] += draft.total
            bands[pk] += tax_bands_of(draft)
        stated.append(draft)
    return stated


def _passes_on(draft: Draft) -> bool:
    return draft.lines[0].kind == LineKind.SUCCESSION


def tax_bands_of(draft: Draft) -> list[TaxBand]:
    lines = ((line.amount, line.tax_percent) for line in draft.lines)
    return tax_bands(lines, bands_before(draft.details))


def last_invoice_number() -> int:
    return Counter.objects.filter(name=INVOICE_COUNTER).values_list("last", flat=True).first() or 0


def skip_numbers(up_to: int) -> NumberGap | None:
    """Must run in a transaction. None if the counter is there already."""
    counter, _created = Counter.objects.select_for_update().get_or_create(name=INVOICE_COUNTER)
    if up_to <= counter.last:
        return None
    if up_to - counter.last > MOST_SKIPPED:
        message = _("%(number)s is over a million beyond our last invoice, %(last)s. Check it.")
        raise BillingError(message, number=up_to, last=counter.last)
    gap = NumberGap.objects.create(first=counter.last + 1, last=up_to)
    counter.last = up_to
    counter.save()
    return gap


def take_numbers(series: str, count: int) -> range:
    if count:
        require_resumed()
    counter, _created = Counter.objects.select_for_update().get_or_create(name=series)
    counter.last += count
    counter.save()
    return range(counter.last - count + 1, counter.last + 1)


def _line_values(line: DraftLine) -> tuple[Any, ...]:
    charge, extra = line.charge and line.charge.pk, line.extra and line.extra.pk
    return line.kind, line.description, line.amount, line.tax_percent, charge, extra


def _recipient(contract: Contract) -> dict[str, Any]:
    customer, (postal_code, address) = contract.customer, contract.posted_to
    return {
        "customer_number": customer.number,
        "name": customer.addressee,
        "postal_code": postal_code,
        "address": address,
        "supply_point": contract.supply_point,
        "supply_address": contract.address,
    }
