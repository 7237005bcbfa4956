"""A clerk's work that is the same in every release, and what the clerk knows to be true.

The clerk reads the models, as a person would read the lists, and changes nothing but by a form.
Transfers of one day, sum and payer cannot be told apart, so the clerk counts them.
"""

import re
import unicodedata
from collections import Counter

from billing.models import Customer, Payment, UnmatchedMoney


def plain(payer):
    """Without spaces, or the bank's word before the name."""
    text = "".join(unicodedata.normalize("NFKC", payer).split())
    return re.sub("^(フリコミ|取消|組戻)", "", text)


def facts(day, amount, payer):
    return day, amount, plain(payer)


def facts_of(line):
    return facts(line.day, line.amount, line.payer)


def customer(household):
    return Customer.objects.get(number=household.number)


class Desk:
    def __init__(self, office, households, stand_in):
        self.office, self.households, self.stand_in = office, households, stand_in
        self.seen, self.by_hand = set(), {}  # the bank's lines: imported, and by reference

    def import_statement(self, download):
        lines, path = download.lines, self.office.file(download.content, "txt")
        self.seen |= {*lines}
        self.office.log(f"{path.name}: {[(x.serial, *facts_of(x), x.owner) for x in lines]}")
        self.office.run("import_bank_statement", path)

    def enter(self, reference, line, day, by_form):
        self.by_hand[reference] = line
        self.office.log(f"{reference} is line {line.serial}")
        values = {"amount": line.amount, "reference": reference}
        if by_form:
            self.office.press(
                customer(line.owner),
                "pay",
                agrees=lambda: self.is_new_money(reference),
                **values,
                day=day,
                reason="They told us",
            )
        else:
            row = {"customer_number": line.owner.number, "date": day, **values}
            self.office.run("import_payments", self.office.table([row]))

    def is_new_money(self, reference):
        line = self.by_hand[reference]
        return not line.payer or line.owner in self.uncredited(facts_of(line))

    def refund(self, household, amount):
        account = {"bank": "0005", "branch": "001", "account_number": household.account}
        self.office.press(
            customer(household), "refund", amount=amount, reason="Overpaid", **account
        )

    def known(self, alike):
        """The bank's lines with these facts that the office has heard of."""
        heard_of = self.seen | {*self.by_hand.values()}
        return sorted(
            (each for each in heard_of if facts_of(each) == alike), key=lambda x: x.serial
        )

    def payments(self, alike):
        """What is booked for them, from a statement or by hand, even if it is since reversed."""
        day, amount, _payer = alike
        typed = [code for code, line in self.by_hand.items() if facts_of(line) == alike]
        stated = Payment.objects.filter(day=day, amount=amount).exclude(reference__in=self.by_hand)
        return [
            *(each for each in stated.order_by("pk") if facts(day, amount, each.sender) == alike),
            *Payment.objects.filter(reference__in=typed).order_by("pk"),
        ]

    def uncredited(self, alike, but_for=()):
        """Who has sent more such transfers than are booked for them."""
        booked = Counter(each.customer.number for each in self.payments(alike))
        sent = Counter(
            line.owner for line in self.known(alike) if line.owner and line not in but_for
        )
        return [owner for owner, count in sent.items() if count > booked[owner.number]]

    def waiting_money(self):
        return [each for each in UnmatchedMoney.objects.order_by("pk") if each.is_open]

    def credit(self, money, household):
        """Only a payer who stands for one customer is remembered."""
        remembers = "on" if household.habit == "name" else None
        self.office.press(money, "match", customer=customer(household).pk, remembers=remembers)

    def unanswered(self):
        return self.waiting_money()
