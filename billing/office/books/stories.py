"""Each debt's story in words: what arose, which money paid it, and why it bore what interest."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.contracts.models import Customer
from billing.documents.figures import figure
from billing.guards import OLD_BILLS_FROM
from billing.invoicing.models import LineKind
from billing.receivables.accounts.account import Account
from billing.receivables.accounts.loading import load_account
from billing.receivables.payments.models import Payment, Source
from billing.rules.receivables.clearing import clear
from billing.rules.receivables.consequences import (
    INTEREST,
    SURCHARGE,
    Cause,
    counts_as_early,
    interest_on,
    is_our_delay,
    surcharges_on,
)
from billing.rules.receivables.positions import Clearing, Position, Use


@dataclass(frozen=True)
class Story:
    reference: str
    day: date
    amount: int  # as corrected
    left: int
    sentences: list[str]


def stories(customer: Customer) -> list[Story]:
    """Newest first. An increase is told with the debt that it corrects."""
    account = load_account(customer.pk)
    clearing = clear(account.facts)
    teller = _Teller(account, clearing)
    families: dict[int, list[Position]] = {}
    for pk, position in clearing.positions.items():
        families.setdefault(position.debt.increases or pk, []).append(position)
    return [
        Story(
            own[0].debt.reference,
            own[0].debt.day,
            sum(p.gross - sum(use.amount for use in p.uses if use.is_reduction) for p in own),
            sum(position.left for position in own),
            [sentence for position in own for sentence in teller.tell(position)],
        )
        for own in sorted(families.values(), key=lambda own: own[0].debt.day)[::-1]
        if any(position.gross for position in own)
        and any(customer.pk in (each.debt.customer, each.holder) for each in own)
    ]


def _say(template: str, **values: Any) -> str:
    def worded(value: Any) -> Any:
        if isinstance(value, date):
            return date_format(value)
        return figure(value) if isinstance(value, int) else value

    return template % {name: worded(value) for name, value in values.items()}


class _Teller:
    def __init__(self, account: Account, clearing: Clearing) -> None:
        self.account, self.clearing = account, clearing
        payments = Payment.objects.filter(customer__among=account.states)
        self.sources = dict(payments.values_list("pk", "source"))

    def tell(self, position: Position) -> Iterator[str]:
        if not position.gross:
            return
        yield self._arising(position)
        if position.gross != position.debt.amount:
            template = _(
                "Its adjustment lowers an estimate that was written off, and is no credit. "
                "So it asks for %(amount)s yen."
            )
            yield _say(template, amount=position.gross)
        for use in (each for each in position.uses if each.amount and each.is_reduction):
            template = _(
                "No. %(number)s of %(day)s took off %(amount)s yen, as if the bill had been right."
            )
            note = use.fund.money
            yield _say(template, number=note.reference, day=note.day, amount=use.amount)
        yield from (
            sentence for _day, sentence in sorted(self._events(position), key=lambda e: e[0])
        )
        if position.left:
            yield _say(_("%(amount)s yen is unpaid."), amount=position.left)

    def _arising(self, position: Position) -> str:
        debt, row = position.debt, self.account.debts[position.debt.id]
        if debt.increases:
            template = _("No. %(number)s of %(day)s added %(amount)s yen, due on %(due)s.")
        elif int(debt.reference) < OLD_BILLS_FROM:
            template = _("Billed on %(day)s: %(amount)s yen (%(parts)s), due on %(due)s.")
        else:
            template = _("Brought forward as of %(day)s: %(amount)s yen, due on %(due)s.")
        kinds = (kind for kind in LineKind if kind in row.parts)  # PostgreSQL keeps no order
        parts = " + ".join(f"{kind.label} {figure(row.parts[kind])}" for kind in kinds)
        values = {"day": debt.day, "due": debt.due_on, "amount": debt.amount, "parts": parts}
        return _say(template, number=debt.reference, **values)

    def _events(self, position: Position) -> Iterator[tuple[date, str]]:
        debt, facts = position.debt, self.account.facts
        if position.needed_no_slip:
            yield date.min, _("Credit covered it, so it needed no slip and bears no slip fee.")
        bearing = position.bearing
        for use in (each for each in position.uses if each.amount and not each.is_reduction):
            yield use.fund.money.day, f"{self._paying(use)} {self._timing(use, bearing)}"
            bearing = max(bearing - use.amount, 0)
        for day, interest in interest_on(position):
            terms: Any = debt.terms
            rate = _("%(percent)s%% a day") if terms.per == "day" else _("%(percent)s%% a year")
            working = _say(
                _(
                    "Interest is %(yen)s yen: %(principal)s yen net of tax, at %(rate)s, for the "
                    "%(days)s days from %(first)s to %(last)s."
                ),
                yen=interest.yen,
                principal=interest.principal,
                rate=rate % {"percent": terms.percent},
                days=interest.days,
                first=interest.first_day,
                last=interest.last_day,
            )
            yield day, f"{working} {self._billing(Cause(INTEREST, debt.contract, debt.id, day))}"
        for day, charge in surcharges_on(position):
            template = _("The late price adds %(yen)s yen to the %(part)s yen of gas paid then.")
            working = _say(template, yen=charge.amount, part=charge.paid_late)
            yield day, f"{working} {self._billing(Cause(SURCHARGE, debt.contract, debt.id, day))}"
        for failure in (each for each in facts.failures if debt.id in each.debts):
            is_owed = debt.id in self.clearing.failed.get(failure.id, ())
            template = _("On %(day)s its debit or card charge failed, but it was paid by then.")
            if failure.is_reminder and is_owed:
                template = _("On %(day)s we sent a reminder or a notice, which carries a fee.")
            elif failure.is_reminder:
                template = _("On %(day)s we sent a reminder or a notice, but it was paid by then.")
            elif is_owed:
                template = _("On %(day)s its debit or card charge failed, and it went by slip.")
            yield failure.day, _say(template, day=failure.day)
        for transfer in facts.transfers:
            if transfer.contract == debt.contract and debt.day <= transfer.day:
                template = _("The contract passed to a new holder on %(day)s.")
                yield transfer.day, _say(template, day=transfer.day)
        if day_given_up := position.written_off_on:
            template = _("What was unpaid on %(day)s is written off: %(amount)s yen.")
            yield day_given_up, _say(template, day=day_given_up, amount=position.written_off)

    def _paying(self, use: Use) -> str:
        money = use.fund.money
        if money.is_note:
            template = _("%(amount)s yen came from the credit of No. %(number)s.")
            return _say(template, amount=use.amount, number=money.reference)
        template = _("%(amount)s yen came from the %(whole)s yen paid on %(day)s (%(how)s).")
        source = Source(self.sources[money.id])
        how = f"{source.label} {money.reference}" if source == Source.TRANSFER else source.label
        return _say(template, amount=use.amount, whole=money.amount, day=money.day, how=how)

    def _timing(self, use: Use, bearing: int) -> str:
        money, debt = use.fund.money, use.position.debt
        days = (money.day - debt.late_after).days
        if money.is_note:
            return ""
        if debt.surcharge and bearing:
            if counts_as_early(use.position, money):
                return _("That counts as early.")
            return _say(_("The early period had ended on %(day)s."), day=debt.early_until)
        if days <= 0:
            return _("That was in time.")
        if money.is_collected and is_our_delay(use.position, money.names, money.day):
            template = _(
                "That was %(days)s days late, but we chose the day, so it bears no interest."
            )
        elif not (debt.terms and bearing):
            template = _("That was %(days)s days late, but this part bears no interest.")
        elif days <= debt.terms.grace_days:
            template = _("That was %(days)s days late, within the days of grace.")
        else:
            template = _("That was %(days)s days late.")
        return _say(template, days=days)

    def _billing(self, cause: Cause) -> str:
        raised = [each for each in self.account.raised if each.cause == cause]
        if any(each.is_waiver for each in raised):
            return _("Staff have waived it.")
        if billed := {self.account.debts[r.billed_with].reference for r in raised if r.billed_with}:
            return _say(_("It was billed on No. %(number)s."), number=", ".join(sorted(billed)))
        return _("It waits for the next invoice.")
