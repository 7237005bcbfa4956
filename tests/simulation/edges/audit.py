"""The oracle. It believes only the outside's books and the terms."""

from collections import Counter

INTEREST = 1000  # more than three months' interest and fees, and less than any bill


class Audit:
    def __init__(self, households, bank, processor):
        self.households, self.bank, self.processor = households, bank, processor
        self.cash, self.invoices, self.faults = Counter(), {}, {}

    def fault(self, kind, details):
        self.faults.setdefault(kind, str(details))

    def note_invoices(self, invoices):
        """Customers keep theirs, whatever becomes of our records."""
        for invoice in invoices:
            facts = invoice["customer_number"], invoice["issued_on"], invoice["total"]
            if self.invoices.setdefault(invoice["number"], facts) != facts:
                self.fault("invoice number used twice", invoice["number"])

    def check_requests(self):
        for each in self.households:
            taken = self.bank.debited(each) + self.processor.undisputed(each)
            if taken > (owed := sum(each.charges)) + INTEREST:
                self.fault("asked twice", f"{each} for {taken} yen, having used {owed}")
            if (refunded := self.bank.refunded(each)) > each.overpaid:
                self.fault("refunded too much", f"{each}: {refunded} yen of {each.overpaid}")

    def check_accounts(self, office):
        held, billed = office.money_held(), Counter()
        for invoice in office.listing("export_invoices"):
            gas = (line["amount"] for line in invoice["lines"] if line["kind"] == "gas")
            billed[invoice["customer_number"]] += sum(gas)
        for each in self.households:
            paid = self.bank.transferred(each) + self.bank.debited(each) + self.cash[each]
            paid += self.processor.kept(each) - self.bank.refunded(each)
            if (ours := held[each.number]) != paid:
                kind = "money missing" if ours < paid else "money too much"
                self.fault(kind, f"{each} paid {paid} yen, and the account has {ours}")
            if billed[each.number] != sum(each.charges):
                self.fault("billed wrongly", f"{each}: {billed[each.number]} for {each.charges}")
            asked = self.bank.asked_of(each) + self.processor.charged(each)
            if each.habit in ("debit", "card") and asked < sum(each.charges):
                self.fault("never asked", f"{each} for {asked} yen, having used {each.charges}")
        office.run("check_books", "--skip-pdfs")
        for refusal in office.refusals:
            self.fault("good input refused", refusal)
