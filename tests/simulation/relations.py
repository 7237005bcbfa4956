"""What must hold of any account as it now stands. Each trial is rolled back."""

from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from difflib import ndiff
from itertools import count

from django.db import transaction

from billing import models
from billing.collecting.payments import adjusting
from billing.contracts.models import with_linked
from billing.invoicing.models import live_charges, unbilled_extras
from billing.issuing.accounts.receiving import receive
from billing.issuing.corrections.correcting import Scope, correct
from billing.office.books import standing
from billing.office.books.account_checks import accounts_follow_from_their_facts
from billing.office.books.stories import stories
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


class Outcome(Counter):
    """What each customer owes, and for a failure's message, the stories behind it."""

    def __init__(self, customer):
        super().__init__(owed_by_all())
        self.stories = [" ".join([s.reference, *s.sentences]) for s in stories(customer)]


def check_past_days(since):
    """On no day was a debt met twice over, or more owed than the open debts came to."""
    recent = models.Allocation.objects.filter(posted_on__gte=since)
    for day in {*recent.values_list("posted_on", flat=True)}:
        by_debt = f"SELECT customer_id, SUM(unpaid) FROM ({standing.OPEN_DEBTS}) d GROUP BY 1, id"
        beyond_debts = standing.balances_on(day)
        for customer, unpaid in standing._rows(by_debt, day=day, due_before=date.max):
            assert unpaid >= 0, (day, customer)
            beyond_debts[customer] -= unpaid
        assert not +beyond_debts, day


def after(acts, *chosen):
    with transaction.atomic():
        for act in chosen:
            act()
        outcome = Outcome(acts.invoice.customer)
        assert [*accounts_follow_from_their_facts()] == []
        transaction.set_rollback(True)
    return outcome


def require_same(one, other):
    changed = "\n".join(line for line in ndiff(one.stories, other.stories) if line[0] in "+-")
    assert one == other, f"{dict(one - other)} or {dict(other - one)}:\n{changed}"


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
        rulings = self.contract.rulings
        rulings.update_or_create(period_end=self.period_end, defaults={"agreed_usage": 1})
        correct(Scope.of_contract(self.contract.pk), self.town.day, "x")

    def write_off(self):
        adjusting.write_off(self.invoice, self.town.day, "x")

    def undoing(self):
        adjusting.undo_write_off(self.invoice, self.town.day, "x")


def check_relations(town):
    check_past_days(town.day - timedelta(45))
    with suppress(BillingError, IndexError):  # an act was refused, or nobody owes anything
        acts = Acts(town)
        before, (one, another) = Outcome(acts.invoice.customer), (acts.payment(), acts.payment())
        require_same(after(acts, one, acts.reversal), before)
        owed = after(acts, one, another, acts.correction)
        require_same(after(acts, acts.correction, another, one), owed)
        moved = {pk for pk in {*owed, *before} if owed[pk] != before[pk]}
        assert moved <= with_linked([acts.invoice.customer_id])[0]
        town.happened["reordering"] += 1
        undone = after(acts, acts.write_off, one, another, acts.correction, acts.undoing)
        require_same(undone, owed)
        town.happened["undoing"] += 1
