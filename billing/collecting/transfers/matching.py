"""Who sent a transfer. It is sure only when something names a customer and nothing disagrees."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import timedelta
from difflib import SequenceMatcher
from functools import cache, cached_property
from itertools import accumulate, islice, takewhile
from typing import NamedTuple

from billing.collecting.payments.models import Clue, Doubt
from billing.collecting.payments.references import money_now
from billing.collecting.transfers.models import KnownPayer, PassedOver, StatementLine
from billing.collecting.transfers.names import name_key
from billing.contracts.models import Contract, Customer
from billing.receivables.debts.models import Debt
from billing.receivables.payments.models import Payment
from billing.toolkit.spelling import fold

SHORTEST_NUMBER = 5  # a shorter one may be a room or a month
LARGEST_FEE, SUGGESTED, ALIKE_FROM = 880, 5, 0.5
A_YEAR = timedelta(400)  # and a little, for those who pay once in one
A_DATE = re.compile("20[2-9][0-9](0[1-9]|1[0-2])([0-3][0-9])?")
KANJI = re.compile("[\u3400-\u9fff]")
NEVER_A_CUSTOMER = re.compile(
    r"口座振替|口振|収納|利息|利子$|コウザフリカエ|シユウノウダイコウ|\bコウフリ\b"
    r"|\b(オ|ウケトリ|ケツサン|ヨキン)?リソク$|^ストライプ ?(ジヤパン.*)?$|^STRIPE"
)
Suggestion = tuple[int, Clue]


class Match(NamedTuple):
    customer: int | None  # if it is sure
    suggestions: list[Suggestion]  # the likeliest first
    doubt: Doubt = Doubt.NO_MATCH


class Payers:
    """All that can identify the payers of some lines. A line's cost does not grow with it."""

    def __init__(self, lines: Collection[StatementLine]) -> None:
        keys = {line.name_key for line in lines} - {""}
        has_kanji = any(map(KANJI.search, keys))
        self._by_name, self._by_number = defaultdict[str, set[int]](set), dict[str, int]()
        self._kana: dict[int, str] = {}
        customers = Customer.objects.values_list("pk", "number", "name_kana", "name")
        for pk, number, kana, name in customers.iterator():
            self._kana[pk], self._by_number[number] = name_key(kana), pk
            for key in {self._kana[pk], name_key(name) if has_kanji else ""} & keys:
                self._by_name[key].add(pk)
        accounts = Contract.objects.exclude(virtual_account="")
        self._by_account = dict(accounts.values_list("virtual_account", "customer"))
        self._known = defaultdict[str, set[int | None]](set)
        for name, customer in KnownPayer.objects.values_list("name", "customer"):
            self._known[name_key(name)].add(customer)
        self._paid_for = _customers_paid_for(line for line in lines if line.name_key in self._known)
        self._owed, self._by_bill = defaultdict[int, list[int]](list), dict[str, int]()
        unpaid = Debt.objects.filter(left__gt=0).order_by("day", "pk")
        for pk, left, bill in unpaid.values_list("customer", "left", "reference").iterator():
            self._owed[pk].append(left)
            self._by_bill[bill.lstrip("0")] = pk
        self._namesakes_owing = defaultdict[tuple[str, int], list[int]](list)
        for key, namesakes in self._by_name.items():
            for pk in sorted(namesakes):
                for amount in self._sums(pk):
                    self._namesakes_owing[key, amount].append(pk)

    def no_customer(self, line: StatementLine) -> PassedOver | None:
        """Say why a receipt is not a customer's, as with interest or an agent's lump sum."""
        key = line.name_key
        if key in self._by_name or self.numbered(line):
            return None
        if known := self._known.get(key):
            return PassedOver.KNOWN_PAYER if known == {None} else None
        said = (fold(line.payer), fold(line.remark), key, name_key(line.remark))
        return PassedOver.NO_CUSTOMER if any(map(NEVER_A_CUSTOMER.search, said)) else None

    def match(self, line: StatementLine) -> Match:
        customer, clue = self._named_by(line)
        if customer and clue:
            return Match(customer, [(customer, clue)])
        doubt = Doubt.DISAGREES if customer else Doubt.NO_MATCH
        return Match(None, self.suggest(line), doubt)

    def _named_by(self, line: StatementLine) -> tuple[int | None, Clue | None]:
        """Return whom the line names and how. There is no clue if something disagrees."""
        numbers, key = _numbers(line), line.name_key
        if len(by_account := self._with_account(numbers)) == 1:
            return min(by_account), Clue.NUMBER
        namesakes, known = self._by_name.get(key, set()), self._known.get(key, set())
        if numbered := self.numbered(line):
            customer = min(numbered)
            is_sure = len(numbered) == 1 and not self._contradicts(line, customer)
            return customer, Clue.NUMBER if is_sure else None
        billed = {*self._with_bill(numbers)}
        if len(known) == 1 and len(namesakes) <= 1 and None not in known:
            everyone = {*filter(None, known), *namesakes, *billed, *self._paid_for[key]}
            # A number that is nobody's may be a slip for that of someone else whom they pay for.
            has_stray_number = any(len(each) > 8 for each in _typed_numbers(line))
            if len(everyone) == 1 and (namesakes or not has_stray_number):
                return min(everyone), Clue.KNOWN
        elif not known and len(namesakes) == 1 and self._owes(min(namesakes), line.amount):
            return min(namesakes), Clue.NAME_AND_AMOUNT if billed <= namesakes else None
        return None, None

    def _contradicts(self, line: StatementLine, customer: int) -> bool:
        """Say whether the rest of the line speaks against the customer whose number it has."""
        key, numbers = line.name_key, _numbers(line)
        namesakes, known = self._by_name.get(key, set()), self._known.get(key, set())
        if customer in known:
            return False
        if customer in namesakes:
            others_owe = (self._owes(pk, line.amount) for pk in self._owing_namesakes(line))
            return not self._owes(customer, line.amount) and any(others_owe)
        own = (each for each in numbers if self._by_number.get(each) == customer)
        return (
            bool(namesakes)
            or any(pk is None or self._owes(pk, line.amount) for pk in known)
            or bool({*self._with_bill(numbers)} - {customer})
            or all(map(A_DATE.fullmatch, own))
        )

    def numbered(self, line: StatementLine) -> set[int]:
        """Return those whose virtual account, or else whose customer number, is in the line."""
        numbers = _numbers(line)
        by_number = {self._by_number[each] for each in numbers if each in self._by_number}
        return self._with_account(numbers) or by_number

    def clues(self, line: StatementLine) -> list[Suggestion]:
        """Return each customer whom the line names in some way."""
        key, amount = line.name_key, line.amount
        namesakes = self._by_name.get(key, set())
        clues = [(pk, Clue.NUMBER) for pk in sorted(self.numbered(line))]
        clues += [(pk, Clue.BILL) for pk in self._with_bill(_numbers(line))]
        known = {*filter(None, self._known.get(key, ())), *islice(self._paid_for[key], SUGGESTED)}
        clues += [(pk, Clue.KNOWN) for pk in sorted(known, key=lambda k: not self._owes(k, amount))]
        for pk in (*self._owing_namesakes(line), *sorted(islice(namesakes, SUGGESTED))):
            short = min((each - amount for each in self._sums(pk) if each >= amount), default=-1)
            clue = Clue.NAME_LESS_FEE if 0 < short <= LARGEST_FEE else Clue.NAME
            clues.append((pk, clue if short else Clue.NAME_AND_AMOUNT))
        return clues

    def suggest(self, line: StatementLine) -> list[Suggestion]:
        """Return the likeliest few, also among those whom only the sum points to."""
        clues, owing = self.clues(line), self._owing.get(line.amount, [])
        numbered = [pk for pk, clue in clues if clue is Clue.NUMBER]
        clues += [(pk, Clue.ALIKE) for pk in _alike(line.name_key, owing)]
        if not clues and len(owing) <= SUGGESTED:
            clues += [(pk, Clue.AMOUNT) for _name, pk in owing]
        best: dict[int, Clue] = {}
        for pk, clue in sorted(clues, key=lambda each: STRENGTH[each[1]]):
            best.setdefault(pk, clue)
        kept = {*numbered[:1], *islice(best, SUGGESTED - 1)}  # namesakes must not crowd it out
        return [each for each in best.items() if each[0] in kept or len(best) <= SUGGESTED]

    @cached_property
    def _owing(self) -> dict[int, list[tuple[str, int]]]:
        """Who owes each sum, by name."""
        owing = defaultdict(list)
        for name, pk in sorted((self._kana.get(pk, ""), pk) for pk in self._owed):
            for amount in self._sums(pk):
                owing[amount].append((name, pk))
        return owing

    def _owing_namesakes(self, line: StatementLine) -> list[int]:
        return self._namesakes_owing.get((line.name_key, line.amount), [])[:SUGGESTED]

    def note_payment(self, customer: int, line: StatementLine) -> None:
        """Use up the bills that it pays, so that a second transfer does not seem to pay them."""
        self._paid_for[line.name_key].add(customer)
        owed, amount = self._owed[customer], line.amount
        while owed and amount > 0:
            paid = min(amount, owed[0])
            amount, owed[0] = amount - paid, owed[0] - paid
            owed[:1] = filter(None, owed[:1])

    def _sums(self, customer: int) -> set[int]:
        """One bill, or the oldest few."""
        owed = self._owed.get(customer, [])
        return {*owed, *accumulate(owed)}

    def _owes(self, customer: int, amount: int) -> bool:
        return amount in self._sums(customer)

    def _with_account(self, numbers: set[str]) -> set[int]:
        # A bank may put the branch before an account.
        accounts = {each[-7:] for each in numbers if len(each) in (7, 10)}
        return {self._by_account[each] for each in accounts if each in self._by_account}

    def _with_bill(self, numbers: set[str]) -> Iterator[int]:
        return filter(None, (self._by_bill.get(each.lstrip("0")) for each in sorted(numbers)))


STRENGTH = {clue: place for place, clue in enumerate(Clue)}


def _typed_numbers(line: StatementLine) -> list[str]:
    return re.findall("[0-9]+", line.payer)


def _numbers(line: StatementLine) -> set[str]:
    text = f"{line.payer} {line.code} {line.text}".upper()
    numbers = {*re.findall("[0-9A-Z]+", text), *re.findall("[0-9]+", text)}
    numbers |= {each.lstrip("0") for each in numbers}  # a bank pads the payer's code with zeros
    return {each for each in numbers if len(each) >= SHORTEST_NUMBER and each.strip("0")}


def _alike(payer: str, owing: list[tuple[str, int]]) -> list[int]:
    """Return those with similar names. A relative shares the family name, so they stand near."""
    at = bisect(owing, (payer, 0))
    near = (
        (_same_start(payer, name), SequenceMatcher(None, payer, name).ratio(), pk)
        for name, pk in owing[max(at - SUGGESTED, 0) : at + SUGGESTED]
    )
    return [pk for _start, ratio, pk in sorted(near, reverse=True) if payer and ratio >= ALIKE_FROM]


def _same_start(one: str, other: str) -> int:
    return len([*takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False))])


def _customers_paid_for(lines: Iterable[StatementLine]) -> dict[str, set[int]]:
    """Return who has got these payers' other transfers of the last year."""
    days, paid_for = {line.name_key: line.day for line in lines}, defaultdict[str, set[int]](set)
    if not days:
        return paid_for
    recent = StatementLine.objects.filter(day__gte=min(days.values()) - A_YEAR).exclude(
        reference=""
    )
    named, key = recent.values_list("reference", "payer").iterator(), cache(name_key)
    payers = {reference: key(payer) for reference, payer in named if key(payer) in days}
    for reference, money in money_now(payers).items():
        if isinstance(money, Payment) and not hasattr(money, "reversal"):
            paid_for[payers[reference]].add(money.customer_id)
    return paid_for


def with_names(suggested: Collection[list[Suggestion]]) -> list[list[tuple[int, str, Clue]]]:
    """Add each customer's name, as unmatched money keeps them."""
    customers = Customer.objects.filter(pk__among={pk for each in suggested for pk, _clue in each})
    names = {each.pk: str(each) for each in customers.only("number", "name")}
    return [[(pk, names[pk], clue) for pk, clue in each] for each in suggested]
