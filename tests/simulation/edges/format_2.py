"""The clerk of format 2, where only unmatched money waits and nothing follows a restore."""

from tests.simulation.edges.desk import Desk, facts


class Clerk(Desk):
    def answer(self):
        for money in self.waiting_money():
            alike = facts(money.day, money.amount, money.payer)
            if owners := self.uncredited(alike, but_for=[line.recalls for line in self.seen]):
                self.credit(money, owners[0])
            else:
                self.office.press(money, "no-customer", reason="Recalled, or booked already")

    def resume(self, last_invoice, sent):
        pass
