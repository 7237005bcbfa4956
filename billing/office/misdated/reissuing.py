"""Cancelling an account's misdated invoices, and issuing them again for the same amounts."""

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from datetime import date
from typing import Any, TypeVar

from django.db.models import Model, Q

from billing.contracts.company.models import Company
from billing.documents.delivery.outbox import hold_back, queue_invoices
from billing.invoicing.drafting import draft_alone, due_day, earliest_due_day
from billing.invoicing.drafts import Draft, DraftLine
from billing.invoicing.late_prices import LATE_PRICE
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Charge, Invoice, InvoiceLine, LineKind
from billing.invoicing.reissues import Reissue, stands
from billing.issuing.accounts.documents import Issued, record
from billing.office.misdated import finding
from billing.receivables.payments.balances import is_ours_to_collect
from billing.rules.invoicing.schedule import invoiceable_from
from billing.rules.sections.payment_terms import Method

Record = TypeVar("Record", bound=Model)
REASON = "発行日の誤りによる取消"


def to_reissue(customers: Collection[int], today: date) -> list[Invoice]:
    """Those dated ahead, with any that corrects, settles or takes over one. In order of issue."""
    own = Invoice.objects.filter(stands(), customer__among=customers)
    ids, found = set[int](), {*(own & finding.invoices(today)).values_list("pk", flat=True)}
    while found := found - ids:
        ids |= found
        follows = Q(corrects__among=found) | Q(succeeds__among=found)
        settles = Q(lines__charge__replaces__line__invoice__among=found)
        found = {*own.filter(follows | settles).values_list("pk", flat=True)}
    listed = Invoice.objects.filter(pk__among=ids).order_by("number")
    return [*listed.select_related("contract__customer", "customer", "debt")]


class Reissuer:
    """It only records. The caller then clears the account, and sends what is `issued`."""

    def __init__(self, today: date) -> None:
        self.today, self.company = today, Company.issuer()
        self.replacements: dict[int, Invoice] = {}
        self.issued: list[Issued] = []

    def reissue(self, invoices: list[Invoice]) -> None:
        """A period's charges form a chain, so it is unwound from its end and then wound again."""
        cancellations = {each: self._cancel(each) for each in reversed(invoices)}
        for wrong in invoices:
            if LineKind.SUCCESSION not in wrong.debt.parts:
                self.issued += record([self._replacement(wrong)], self.company, self.today)
                self.replacements[wrong.pk] = self.issued[-1].invoice
        Reissue.objects.bulk_create(
            Reissue(wrong=each, cancellation=note, replacement=self.replacements.get(each.pk))
            for each, note in cancellations.items()
        )

    def _like(self, wrong: Invoice, lines: list[DraftLine]) -> Draft:
        dossier = terms_of(wrong.contract)
        if wrong.customer_id != wrong.contract.customer_id:
            dossier = dossier.held_by(wrong.customer)
        return replace(
            draft_alone(dossier, lines, self.company, self.today),
            edition=dossier.book.editions[wrong.edition_id],
            method=Method(wrong.payment_method),
            stands_alone=not wrong.collected_with,
        )

    def _cancel(self, wrong: Invoice) -> Invoice:
        day = max(wrong.issued_on, self.today)
        draft = replace(
            self._like(wrong, [_opposite(line, day) for line in wrong.all_lines]),
            arose_on=day,
            due_on=day,
            corrects=wrong.corrects or wrong,
            details={"reason": f"{REASON}（No. {wrong}）", "cancels": str(wrong)},
        )
        [(note, *_rest)] = record([draft], self.company, day)
        queue_invoices([(note, draft)], {})
        hold_back(note.deliveries.all())  # a second paper of that date would only puzzle
        return note

    def _replacement(self, wrong: Invoice) -> Draft:
        draft = self._like(wrong, [self._again(line) for line in wrong.all_lines])
        arose_on, due_on = min(wrong.arose_on, self.today), draft.due_on
        if ends := [x.charge.end for x in draft.lines if x.charge and x.kind == LineKind.GAS]:
            # The wrong day may have billed it before its seller's invoice day.
            billed_on = max(self.today, invoiceable_from(draft.edition.invoicing, max(ends)))
            by_terms = due_day(draft.edition, self.company.choices, arose_on, billed_on)
            due_on = max(by_terms, earliest_due_day(self.today))
        details = {k: v for k, v in wrong.details.items() if k not in ("before", LATE_PRICE)}
        if "goes_with" in details:
            numbers = {each.draft.details["replaces"]: each.invoice for each in self.issued}
            details["goes_with"] = [str(numbers.get(each, each)) for each in details["goes_with"]]
        went_by_slip = wrong.debt.left and not (
            Invoice.objects.filter(is_ours_to_collect(), pk=wrong.pk).exists()
        )
        return replace(
            draft,
            arose_on=arose_on,
            due_on=due_on,
            details=details | {"replaces": str(wrong)},
            corrects=self.replacements.get(wrong.corrects_id or 0, wrong.corrects),
            slip_fee=wrong.debt.slip_fee,
            method=Method.SLIP if went_by_slip else draft.method,
            stands_alone=draft.stands_alone or bool(went_by_slip),
        )

    def _again(self, line: InvoiceLine) -> DraftLine:
        charge, extra = line.charge and _next_charge(line.charge, line.charge), line.extra
        if extra:
            waives = extra.waives
            if waives and (replacement := self.replacements.get(waives.invoice_id)):
                waives = replacement.lines.get(position=waives.position)
            extra = _unsaved(extra, day=min(extra.day, self.today), waives=waives)
            extra.save()
        return DraftLine(line.kind, line.description, line.amount, line.tax_percent, charge, extra)


def _opposite(line: InvoiceLine, day: date) -> DraftLine:
    charge, extra = line.charge, line.extra
    kind = LineKind.ADJUSTMENT if line.kind == LineKind.GAS else line.kind
    if charge:
        before = charge.replaces if line.kind == LineKind.ADJUSTMENT else None
        charge = _next_charge(charge, before or _unsaved(charge, usage=0, amount=0))
    if extra:
        extra = _unsaved(extra, amount=-extra.amount, day=day, waives=None)
        extra.save()
    name = f"{line.description}の取消"
    return DraftLine(kind, name, -line.amount, line.tax_percent, charge, extra)


def _next_charge(of_period: Charge, like: Charge) -> Charge:
    """A copy of `like`, to replace the charge that now stands for that period."""
    while later := Charge.objects.filter(replaces=of_period).first():
        of_period = later
    return _unsaved(like, replaces=of_period)


def _unsaved(original: Record, **changes: Any) -> Record:
    fields = (each for each in original._meta.concrete_fields if not each.primary_key)
    made = type(original)(**{f.attname: copy(getattr(original, f.attname)) for f in fields})
    for name, value in changes.items():
        setattr(made, name, value)
    return made
