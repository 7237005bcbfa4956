"""Who sent a transfer. Anything short of sure is only a suggestion."""

import re
from collections import defaultdict
from difflib import SequenceMatcher
from itertools import accumulate, takewhile

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.collecting.payments import unmatched
from billing.collecting.payments.models import UnmatchedMoney
from billing.collecting.transfers.models import KnownPayer
from billing.collecting.transfers.names import name_key
from billing.contracts.models import Contract, Customer
from billing.receivables.debts.models import Debt
from billing.receivables.payments.models import Reversal
from billing.toolkit.tables import cells

SHORTEST_NUMBER = 5  # a shorter one may be a room or a month
LARGEST_FEE, SUGGESTED, MOST_ALIKE, ALIKE_FROM = 880, 5, 2000, 0.5
NEVER_A_CUSTOMER = re.compile(
    "口座振替|口振|収納|利息|コウザフリカエ|コウフリ|シユウノウダイコウ|リソク$|^ストライプ|^STRIPE"
)


class Clue(models.TextChoices):
    """Strongest first."""

    NUMBER = "number", _("Their number is in it")
    KNOWN = "known", _("This payer has paid for them")
    NAME_AND_AMOUNT = "name_and_amount", _("The name and the amount")
    NAME_LESS_FEE = "name_less_fee", _("The name, and the amount less a bank's fee")
    NAME = "name", _("The name")
    ALIKE = "alike", _("A similar name, and the amount")
    AMOUNT = "amount", _("The amount")


class Payers:
    """All that can identify a payer, read once for a statement."""

    def __init__(self) -> None:
        self._by_name, self._by_number = defaultdict(set), defaultdict(set)
        self._names: dict[int, str] = {}
        for pk, number, kana in Customer.objects.values_list("pk", "number", "name_kana"):
            self._names[pk] = name_key(kana)
            self._by_name[self._names[pk]].add(pk)
            self._by_number[number].add(pk)
        accounts = Contract.objects.exclude(virtual_account="")
        self._by_account = dict(accounts.values_list("virtual_account", "customer"))
        self._known: dict[str, set[int | None]] = defaultdict(set)
        for name, customer in KnownPayer.objects.values_list("name", "customer"):
            self._known[name_key(name)].add(customer)
        self._owed: dict[int, list[int]] = defaultdict(list)
        self._owing: dict[int, set[int]] = defaultdict(set)
        unpaid = Debt.objects.filter(left__gt=0).order_by("day", "pk")
        for pk, left in unpaid.values_list("customer", "left"):
            self._owed[pk].append(left)
        for pk in self._owed:
            for amount in self._sums(pk):
                self._owing[amount].add(pk)

    def is_no_customer(self, payer: str, remark: str) -> bool:
        """Interest, or the lump sum of our debits or of an agent."""
        key = name_key(payer)
        if key in self._known or key in self._by_name:
            return self._known.get(key) == {None}
        words = (cells.plain(payer), cells.plain(remark).strip(), key, name_key(remark))
        return any(map(NEVER_A_CUSTOMER.search, words))

    def sure_of(self, payer: str, notes: str, amount: int) -> int | None:
        key = name_key(payer)
        namesakes = self._by_name.get(key, set()) if key else set()
        owing = {pk for pk in namesakes if amount in self._sums(pk) and len(namesakes) == 1}
        known = self._known.get(key, set())
        if namesakes - known:  # another customer has this very name
            known = known and known | namesakes
        found = self._numbered(payer, notes) or known or owing
        return next(iter(found)) if len(found) == 1 else None

    def note_payment(self, customer: int, amount: int) -> None:
        """So that a second transfer of the same sum does not seem to pay the same bill."""
        owed = self._owed[customer]
        while owed and amount > 0:
            paid = min(amount, owed[0])
            amount, owed[0] = amount - paid, owed[0] - paid
            owed[:1] = filter(None, owed[:1])

    def suggest(self, payer: str, notes: str, amount: int) -> list[tuple[int, Clue]]:
        key, owing = name_key(payer), sorted(self._owing.get(amount, ()))
        clues = [(pk, Clue.NUMBER) for pk in sorted(self._numbered(payer, notes))]
        clues += [(pk, Clue.KNOWN) for pk in sorted(filter(None, self._known.get(key, ())))]
        for pk in sorted(self._by_name.get(key, ())):
            short = min((each - amount for each in self._sums(pk) if each >= amount), default=-1)
            clue = Clue.NAME_LESS_FEE if 0 < short <= LARGEST_FEE else Clue.NAME
            clues.append((pk, clue if short else Clue.NAME_AND_AMOUNT))
        alike = sorted((*_likeness(key, self._names[pk]), pk) for pk in owing[:MOST_ALIKE])
        clues += [(pk, Clue.ALIKE) for _start, ratio, pk in alike[::-1] if ratio >= ALIKE_FROM]
        clues += [(pk, Clue.AMOUNT) for pk in owing if len(owing) <= SUGGESTED]
        best: dict[int, Clue] = {}
        for pk, clue in sorted(clues, key=lambda each: Clue.values.index(each[1])):
            best.setdefault(pk, clue)
        return [*best.items()][:SUGGESTED]

    def suggestions(self, payer: str, notes: str, amount: int) -> list[tuple[int, str, Clue]]:
        """With each customer's name, as unmatched money keeps them."""
        suggested = self.suggest(payer, notes, amount)
        customers = Customer.objects.in_bulk([pk for pk, _clue in suggested])
        return [(pk, str(customers[pk]), clue) for pk, clue in suggested]

    def _sums(self, customer: int) -> set[int]:
        """One bill, or the oldest few."""
        owed = self._owed.get(customer, [])
        return {*owed, *accumulate(owed)}

    def _numbered(self, payer: str, notes: str) -> set[int]:
        text = cells.plain(f"{payer} {notes}").upper()
        numbers = {*re.findall("[0-9A-Z]+", text), *re.findall("[0-9]+", text)}
        numbers = {each for each in numbers if len(each) >= SHORTEST_NUMBER}
        # A bank pads the payer's code with zeros, and may put the branch before an account.
        accounts = {n[-7:] for n in numbers if len(n) in (7, 10)} & self._by_account.keys()
        numbers |= {n.lstrip("0") for n in numbers if len(n.lstrip("0")) >= SHORTEST_NUMBER}
        by_number = {pk for each in numbers for pk in self._by_number.get(each, ())}
        return {self._by_account[each] for each in accounts} or by_number


def _likeness(payer: str, name: str) -> tuple[int, float]:
    """A relative shares the family name, so the same start counts for most."""
    alike = takewhile(lambda pair: pair[0] == pair[1], zip(payer, name, strict=False))
    return len([*alike]), SequenceMatcher(None, payer, name).ratio()


def remember(payer: str, customer: Customer | None) -> None:
    if key := name_key(payer):
        KnownPayer.objects.get_or_create(name=key[:120], customer=customer)
    if key and customer:
        _suggest_for_the_rest(key, customer)


def _suggest_for_the_rest(key: str, customer: Customer) -> None:
    """The same payer's other transfers that wait."""
    for money in unmatched.waiting():
        if name_key(money.payer) == key:
            others = [each for each in money.suggestions if each[0] != customer.pk]
            money.suggestions = [(customer.pk, str(customer), Clue.KNOWN), *others][:SUGGESTED]
            money.save(update_fields=["suggestions"])


def reconsider(reversal: Reversal) -> None:
    """For a transfer that was placed wrongly: forget that match, and suggest the others."""
    payment = reversal.payment
    if not (reversal.is_requeued and payment.sender):
        return
    known = KnownPayer.objects.filter(customer=payment.customer_id)
    key = name_key(payment.sender)[:120]
    known.filter(pk__in=[each.pk for each in known if name_key(each.name) == key]).delete()
    suggestions = Payers().suggestions(payment.sender, "", payment.amount)
    others = [each for each in suggestions if each[0] != payment.customer_id]
    UnmatchedMoney.objects.filter(came_from=reversal).update(suggestions=others)
