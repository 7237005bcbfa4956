"""Corrections. Change the fact, then call `correct` in the same transaction.

Every kind of mistake (a reading, a meter, a plan, a fuel price) takes this one path: the
affected periods are metered and priced again, and each difference becomes a numbered document.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Self

from django.db.models import QuerySet
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, Customer
from billing.invoicing.dossier import Dossier, PricedPeriod
from billing.invoicing.drafting import SHORTEST_TIME_TO_PAY
from billing.invoicing.drafts import Draft, charge_lines
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import Invoice, live_charges
from billing.invoicing.queries import first_invoices
from billing.issuing.booking import book_invoices
from billing.issuing.corrections.repricing import changed_charges
from billing.issuing.run.billrun import BATCH_CONTRACTS
from billing.receivables.ledger.months import require_open
from billing.rules.basics.dates import end_of_month
from billing.rules.errors import BillingError
from billing.rules.invoicing.schedule import due_date
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import Progress, batched, no_progress
from billing.toolkit.wording import describe

EXAMPLES = 50


@dataclass(frozen=True)
class Scope:
    """The invoiced periods that a changed fact could touch."""

    customers: QuerySet[Customer]
    contracts: QuerySet[Contract]
    since: date = date.min
    until: date = date.max

    @classmethod
    def of_contract(cls, contract_id: int) -> Self:
        contracts = Contract.objects.filter(pk=contract_id)
        return cls(Customer.objects.filter(pk__in=contracts.values("customer")), contracts)

    @classmethod
    def of_month(cls, month: date) -> Self:
        """Every customer is locked, or a bill run under way could still use the old price."""
        charges = live_charges().filter(end__range=(month, end_of_month(month)))
        contracts = Contract.objects.filter(pk__in=charges.values("contract"))
        return cls(Customer.objects.all(), contracts, month, end_of_month(month))


@dataclass
class Review:
    """What a change does to issued invoices."""

    corrections: int = 0
    difference: int = 0
    examples: list[Draft] = field(default_factory=list)
    fingerprint: str = ""  # equal only if the differences are, so staff confirm what they saw
    reductions: Counter[int] = field(default_factory=Counter)  # net yen, by customer

    @property
    def reduction(self) -> int:
        """Return the sum by which it leaves customers better off."""
        return (+self.reductions).total()

    def add(self, draft: Draft) -> None:
        self.reductions[draft.contract.customer_id] -= draft.total
        self.corrections += 1
        self.difference += draft.total
        if len(self.examples) < EXAMPLES:
            self.examples.append(draft)
        amounts = [line.amount for line in draft.lines]
        seen = f"{self.fingerprint} {draft.corrects} {amounts}"
        self.fingerprint = hashlib.sha256(seen.encode()).hexdigest()


def correct(
    scope: Scope, day: date, reason: str, *, dry_run: bool = False, progress: Progress = no_progress
) -> Review:
    """Issue a correction for each invoice in scope that the facts no longer support."""
    lock_customers(scope.customers.values_list("pk", flat=True))
    require_open(day)
    review, book = Review(), PriceBook()
    ids = list(scope.contracts.order_by("pk").values_list("pk", flat=True))
    for batch in batched(ids, BATCH_CONTRACTS):
        contracts = Contract.objects.filter(pk__in=batch).select_related("customer").order_by("pk")
        changes = [
            (dossier, priced)
            for dossier in load_dossiers(contracts, book, reopen_from=scope.since)
            for priced in _changes(dossier, day, scope.until)
        ]
        if changes:
            company = Company.issuer()
            drafts = list(_drafts(changes, company, day, reason))
            for draft in drafts:
                review.add(draft)
            if not dry_run:
                book_invoices(drafts, company, day)
        progress(len(batch))
    return review


def _changes(dossier: Dossier, day: date, until: date) -> list[PricedPeriod]:
    try:
        return list(changed_charges(dossier, day, until))
    except BillingError as error:
        message = _("Contract %(contract)s: %(cause)s")
        raise BillingError(message, contract=dossier.contract, cause=describe(error)) from error


def _drafts(
    changes: list[tuple[Dossier, PricedPeriod]], company: Company, day: date, reason: str
) -> Iterator[Draft]:
    """One correction for each original invoice."""
    original_ids = first_invoices({dossier.contract.pk for dossier, _priced in changes})
    by_original: dict[int, list[tuple[Dossier, PricedPeriod]]] = defaultdict(list)
    for dossier, priced in changes:
        by_original[original_ids[priced.charge.replaces_id]].append((dossier, priced))
    originals = Invoice.objects.in_bulk(by_original)
    for original_id, own in by_original.items():
        original = originals[original_id]
        if day < original.issued_on:
            message = _("Invoice %(number)s is of %(day)s. Its correction cannot be dated earlier.")
            raise BillingError(message, number=original, day=original.issued_on)
        dossier, latest = own[-1]
        terms = latest.price.edition.invoicing
        yield Draft(
            dossier=dossier,
            edition=latest.price.edition,
            arose_on=day,
            # The terms run the time to pay from the day that the new amount is settled.
            due_on=due_date(terms, company.choices, day, day + SHORTEST_TIME_TO_PAY),
            method=dossier.payer(day).method,
            lines=[line for _dossier, priced in own for line in charge_lines(priced)],
            details={"reason": reason},
            corrects=original,
        )
