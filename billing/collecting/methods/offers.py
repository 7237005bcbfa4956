"""The ways that a contract may be paid, what each costs, and how it is paid now."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from billing.contracts.models import METHOD_LABELS, Contract, PaymentMethod
from billing.invoicing.loading import terms_of
from billing.rules.basics.dates import ONE_DAY
from billing.rules.edition import Edition
from billing.rules.invoicing import schedule
from billing.rules.invoicing.schedule import method_in_force
from billing.rules.sections.payment_terms import Fee, Method

ASKS_FOR_ANOTHER_METHOD = timedelta(days=90)


@dataclass(frozen=True)
class Offer:
    method: Method
    paper_notice: bool
    fees: list[Fee]
    yen_a_year: int
    keeps_discount: bool  # whether the contract's discount option stands with this method

    @property
    def yen_a_bill(self) -> int:
        return sum(fee.yen for fee in self.fees)

    @property
    def label(self) -> str:
        return str(METHOD_LABELS[self.method])


def offer_of(
    edition: Edition, option: str, method: Method, day: date, *, paper_notice: bool = False
) -> Offer:
    payer, discount = schedule.Payer(method, paper_notice), edition.discount_for(option)
    return Offer(
        method,
        paper_notice,
        schedule.fees(edition, payer, day),
        schedule.fees_a_year(edition, payer, day),
        keeps_discount=not discount or discount.is_open_to(method),
    )


class Stage(NamedTuple):
    offer: Offer
    details: str
    since: date | None  # None until a bank or the carrier has agreed


class PaymentSetup:
    def __init__(self, contract: Contract, today: date) -> None:
        self.contract, self.today = contract, today
        dossier = terms_of(contract)
        self.edition: Edition = dossier.edition(today)
        self.terms = self.edition.invoicing
        self.option = dossier.option(today)
        self.discount = self.edition.discount_for(self.option)
        day = max(today, contract.start_date)
        self.current = self.offer(dossier.payer(day).method)
        self.methods = list(contract.methods.order_by("starts_on"))
        set_up = [m for m in self.methods if m.starts_on and m.starts_on <= day]
        is_current = set_up and set_up[-1].is_usable and set_up[-1].kind == self.current.method
        self.in_use = set_up[-1] if is_current else None
        self.coming = next((m for m in self.methods if m.starts_on and m.starts_on > day), None)
        self.waiting = next((m for m in self.methods if m.starts_on is None), None)
        self._dossier = dossier

    def until_set_up(self, kind: str) -> Offer:
        """How bills are paid while a method of this kind waits for approval."""
        set_up = [(each.starts_on, each.kind) for each in self.methods if each.starts_on]
        return self.offer(method_in_force(self.terms, set_up, date.min, date.max, kind))

    @cached_property
    def timeline(self) -> list[Stage]:
        """How the next bill is paid, and each change after that. Today's bills are issued."""
        first = max(self.today + ONE_DAY, self.contract.start_date)
        set_up = {each.starts_on: each for each in self.methods if each.starts_on}
        stages: list[Stage] = []
        for day in (first, *sorted(each for each in set_up if each > first)):
            kind = self._dossier.payer(day).method
            method = set_up.get(max((each for each in set_up if each <= day), default=day))
            details = method.masked if method and method.kind == kind else ""
            if not stages or (stages[-1].offer.method, stages[-1].details) != (kind, details):
                stages.append(Stage(self.offer(kind), details, day))
        if self.waiting:
            stages.append(Stage(self.offer(Method(self.waiting.kind)), self.waiting.masked, None))
        return stages

    def offer(self, method: Method, paper_notice: bool | None = None) -> Offer:
        paper = self.contract.paper_notice if paper_notice is None else paper_notice
        return offer_of(self.edition, self.option, method, self.today, paper_notice=paper)

    def offers(self, *, cards_are_taken: bool) -> list[Offer]:
        """None once the contract is over, or if the gas follows another bill's method."""
        if self.terms.collected_with or self.contract.is_over:
            return []
        return [
            self.offer(method)
            for method in self.terms.methods
            if cards_are_taken or method is not Method.CARD
        ]

    def savings(self, *, cards_are_taken: bool) -> list[tuple[Offer, int]]:
        """Each way that costs less in fees, without a paper notice, and by how much a year."""
        plain = (
            self.offer(each.method, False) for each in self.offers(cards_are_taken=cards_are_taken)
        )
        now = self.current.yen_a_year
        return [(each, now - each.yen_a_year) for each in plain if each.yen_a_year < now]

    @property
    def may_carry_over(self) -> bool:
        return self.terms.carry_over != "never"


def ended(methods: Iterable[PaymentMethod], today: date) -> list[PaymentMethod]:
    """Cards and accounts that lately went out of use, where the customer has chosen no other."""
    latest: dict[int, list[PaymentMethod]] = defaultdict(list)
    for each in sorted(methods, key=lambda each: each.starts_on or date.max):
        latest[each.contract_id] = [*latest[each.contract_id][-1:], each]
    return [
        gone
        for gone, slip in (pair for pair in latest.values() if len(pair) == 2)
        if not gone.is_usable and slip.kind == Method.SLIP and not slip.chosen_on
        if slip.starts_on and today - slip.starts_on <= ASKS_FOR_ANOTHER_METHOD
    ]


def needs_approval(method: PaymentMethod) -> bool:
    """A bank or the carrier must agree first. A card is approved as it is entered."""
    return method.kind in (Method.DEBIT, Method.CARRIER)
