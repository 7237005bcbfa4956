"""What must hold of any account as it now stands. Each trial is rolled back."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta
from itertools import count

from django.db import transaction

from billing import models
from billing.collecting.payments import adjusting
from billing.contracts.models import with_linked
from billing.invoicing.models import live_charges, unbilled_extras
from billing.issuing.accounts.receiving import receive
from billing.issuing.corrections.correcting import Scope, correct
from billing.receivables.ledger.balances import net_debit
from billing.receivables.payments.balances import open_invoices
from billing.rules.errors import BillingError

references = count()


def owed_by_all():
    """With what waits for each customer's next invoice."""
    entries = models.LedgerEntry.objects.exclude(customer=None).values_list("customer")
    owed = Counter(dict(entries.annotate(net=net_debit("receivable"))))
    for customer, amount in unbilled_extras().values_list("contract__customer", "amount"):
        owed[customer] += amount
    return owed


def after(town, *acts):
    with transaction.atomic():
        for act in acts:
            act()
        owed = owed_by_all()
        town.office.command("check_books")
        transaction.set_rollback(True)
    return owed


class Acts:
    """On one contract that owes something."""

    def __init__(self, town):
        self.town, self.random = town, town.random
        self.invoice = town.any_of(open_invoices().exclude(customer=town.punctual.customer))
        self.contract = self.invoice.contract
        measured = live_charges().filter(contract=self.contract, basis="measured")
        self.period_end = town.any_of(measured).end

    def payment(self):
        facts = {
            "customer_id": self.invoice.customer_id,
            "day": self.town.day - timedelta(self.random.randrange(90)),
            "amount": self.random.choice([self.invoice.left, 700, 30_000]),
            "reference": f"trial-{next(references)}",
        }
        return lambda: receive([models.Payment(**facts)], self.town.day)

    def reversal(self):
        adjusting.reverse(models.Payment.objects.latest("pk"), self.town.day, "x")

    def correction(self):
        self.contract.rulings.create(period_end=self.period_end, agreed_usage=1)
        correct(Scope.of_contract(self.contract.pk), self.town.day, "x")

    def write_off(self):
        adjusting.write_off(self.invoice, self.town.day, "x")

    def undoing(self):
        adjusting.undo_write_off(self.invoice, self.town.day, "x")


def check_relations(town):
    with suppress(BillingError, IndexError):  # an act was refused, or nobody owes anything
        acts, before = Acts(town), owed_by_all()
        assert after(town, acts.payment(), acts.reversal) == before
        entries = [acts.payment(), acts.payment(), acts.correction]
        owed = after(town, *entries)
        assert after(town, *reversed(entries)) == owed
        moved = {pk for pk in {*owed, *before} if owed[pk] != before[pk]}
        assert moved <= with_linked([acts.invoice.customer_id])[0]
        town.happened["reordering"] += 1
        assert after(town, acts.write_off, entries[0], acts.correction, acts.undoing) == after(
            town, entries[0], acts.correction
        )
        town.happened["undoing"] += 1
