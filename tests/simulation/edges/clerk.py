"""The clerk who answers whatever waits, truthfully, and touches nothing else."""

from itertools import chain

from billing.collecting.transfers.models import StatementLine
from billing.collecting.transfers.states import State, states_of
from billing.models import CardDifference, Customer, LostItem, Payment
from tests.simulation.edges.desk import Desk, customer, facts, facts_of, plain


def stated(line):
    return facts(line.day, -abs(line.amount) if line.is_recall else line.amount, line.sender)


def stored(alike):
    """The lines with these facts, but for those found to be repeats."""
    of_the_day = StatementLine.objects.filter(day=alike[0], repeats=None).order_by("pk")
    return [line for line in of_the_day if stated(line) == alike]


def holder(receipt):
    """The number of the customer who got a line's money."""
    money = states_of([StatementLine.objects.get(pk=receipt.pk)])[0].record
    return money.customer.number if isinstance(money, Payment) else None


class Clerk(Desk):
    def answer(self):
        lines = {line.reference: line for line in StatementLine.objects.all()}
        waiting = [(money, lines.get(money.reference)) for money in self.waiting_money()]
        for money, line in sorted(waiting, key=lambda each: bool(each[1] and each[1].may_repeat)):
            if line:
                self._place_transfer(money, line)
            else:
                self._place_entry(money)
        for recall in sorted(self._recalls(), key=lambda line: bool(line.may_repeat)):
            self._place_recall(recall)
        for difference in CardDifference.objects.filter(settled_on=None).order_by("pk"):
            self._place_difference(difference)
        for item in LostItem.objects.filter(settled_on=None).order_by("pk"):
            if slug := "book" if item.kind == "refund" else item.is_paid and "match":
                self.office.press(item, slug, customer=customer(self._named_in(item.payer)).pk)

    def _is_one_too_many(self, line):
        alike = stated(line)
        answered = [each for each in states_of(stored(alike)) if each.state is not State.WAITING]
        return len(answered) >= sum(facts_of(each) == alike for each in self.seen)

    def _place_transfer(self, money, line):
        if self._is_one_too_many(line):
            self.office.press(money, "repeat")
        elif owners := self.uncredited(stated(line)):
            self.credit(money, owners[0])
        else:
            self._count_once(money, [p for p in self.payments(stated(line)) if not p.sender])

    def _place_entry(self, money):
        line = self.by_hand[money.reference]
        if self.is_new_money(money.reference):
            self.credit(money, line.owner)
        else:
            own = [p for p in self.payments(facts_of(line)) if p.customer == customer(line.owner)]
            self._count_once(money, [payment for payment in own if payment.sender])

    def _count_once(self, money, payments):
        free = [
            each for each in payments if not (hasattr(each, "twin") or hasattr(each, "reversal"))
        ]
        if free:
            self.office.press(money, "same", payment=free[0].pk)
        else:
            self.office.press(money, "no-customer", reason="It is booked already")

    def _place_recall(self, recall):
        if self._is_one_too_many(recall):
            self.office.press(recall, "repeat")
            return
        for true in self.known(stated(recall)):
            paid, number = facts_of(true.recalls), true.owner.number
            taken = [
                line.recalls for line in self.seen if line.recalls and line.owner is true.owner
            ]
            undone = [p.customer.number for p in self.payments(paid) if hasattr(p, "reversal")]
            receipts = [line for line in stored(paid) if holder(line) == number]
            if receipts and undone.count(number) < [*map(facts_of, taken)].count(paid):
                self.office.press(recall, "cancel", receipt=receipts[0].pk)
                return

    def _place_difference(self, difference):
        if difference.kind != "charge":
            self.office.press(difference, "owed")
            return
        number = self.stand_in.records[difference.gateway_id]["customer"].removeprefix("cus_")
        self.office.press(difference, "match", customer=Customer.objects.get(number=number).pk)

    def _named_in(self, payer):
        return next(each for each in self.households if plain(each.name) in plain(payer))

    def _recalls(self):
        return [each for each in StatementLine.objects.order_by("pk") if each.is_open_recall]

    def unanswered(self):
        unsettled = (model.objects.filter(settled_on=None) for model in (CardDifference, LostItem))
        return [*self.waiting_money(), *self._recalls(), *chain(*unsettled)]

    def resume(self, last_invoice, sent):
        files = ("--sent", *sent) if sent else ()
        self.office.run("resume_collection", "--last-invoice", last_invoice or 0, *files)
