"""Years of random customers, moves, estimates, corrections and payments, with the books checked
after every step. `make simulate` runs it for longer, with more seeds.
"""

import os
from collections import Counter
from datetime import date, timedelta
from random import Random

import pytest
from django.db import transaction
from django.db.models import F, Sum

from billing import models
from billing.collecting.arrears.chasing import chase
from billing.collecting.cards.charging import queue_charges
from billing.collecting.cards.reconciling import work_off
from billing.invoicing.models import live_charges
from billing.issuing import one_offs
from billing.issuing.corrections.correcting import Scope, correct
from billing.issuing.deposits.holding import return_due_deposits, take_deposit
from billing.issuing.succession import pass_on, pass_on_reopened_debts
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.payments import adjusting, unmatched
from billing.receivables.payments.balances import open_invoices
from billing.receivables.payments.interest import accrue_interest
from billing.rules.errors import BillingError
from portal.demo.outside import bank_result
from portal.demo.stripe_stand_in import card_reference
from tests.billing.collecting.test_stores import receipt, returns
from tests.office import AT_BASE_PRICE, BANK_ACCOUNT, BUSINESS, CI, DOCOMO

YEARS = int(os.environ.get("SIMULATION_YEARS", 2))
SEEDS = range(int(os.environ.get("SIMULATION_SEEDS", 1)))
STEP = timedelta(int(os.environ.get("SIMULATION_DAYS", 15)))
PLANS = (
    DOCOMO,
    "docomo-gunma-ecowill",
    "tokyogas-tokyo-general",
    "tokyogas-gunma-general",
    BUSINESS,
    CI,
)


class Town:
    def __init__(self, office, random):
        self.office, self.random, self.day = office, random, date(2026, 1, 10)
        self.dials, self.read_on, self.happened = {}, {}, Counter()
        self.running, self.early_reports = {}, []

    def any_of(self, rows):
        return self.random.choice(list(rows.order_by("pk")))

    def move_in(self):
        place, method = len(self.dials) + 1, self.random.choice(["slip", "debit", "card"])
        card = card_reference(self.random.choice(["good", "good", "declined"]))
        details = {"debit": BANK_ACCOUNT, "card": {"card_reference": card}}.get(method, {})
        self.running[place] = self.office.contract(
            place,
            plan=self.random.choice(PLANS),
            payment_method=method,
            start_date=self.day,
            start_kind=self.random.choice(["switch", "move_in"]),
            start_reading=9000,
            **details,
        )
        self.dials[place], self.read_on[place] = 9000, self.day

    def read(self, place, kind=""):
        self.dials[place] += self.random.choice([4, 9, 25, 60, 110])
        is_out = not kind and self.random.random() < 0.15
        self.happened["estimate"] += is_out
        self.office.read(
            f"{self.day} {'-' if is_out else self.dials[place] % 10_000} {kind}", place=place
        )
        self.read_on[place] = self.day

    def move_out(self):
        place = self.random.choice([p for p in self.running if self.read_on[p] < self.day])
        self.read(place, self.random.choice(["move_out", "switch_out"]))
        del self.running[place]

    def pay(self):
        invoice = self.any_of(open_invoices())
        amount = self.random.choice([invoice.left, invoice.left, invoice.left + 900, 500])
        number = self.random.choice([invoice.customer.number] * 5 + [""])
        day = self.day - timedelta(self.random.randrange(10))
        row = {
            "customer_number": number,
            "date": day,
            "amount": amount,
            "reference": self.random.random(),
        }
        self.office.command("import_payments", self.office.file([row]))

    def pay_slip(self):
        """Any recent one, even if it has been replaced or paid."""
        slip = self.any_of(models.Slip.objects.filter(issued_on__gt=self.day - timedelta(45)))
        row = receipt("01", f"{len(self.early_reports):04}", slip.barcode)
        self.early_reports.append(row.replace("20260305", f"{self.day:%Y%m%d}", 1))
        returns(self.office, self.early_reports[-1])

    def hear_from_stores(self):
        while self.early_reports:
            answer = self.random.choice(["02", "02", "03"])
            returns(self.office, answer + self.early_reports.pop()[2:])

    def debit(self):
        request = self.office.request_debits(str(self.day - timedelta(6)))
        if request.count(b"\n") > 3:
            codes = {place: self.random.choice("000001") for place in range(99)}
            self.office.answer_debits(bank_result(request, codes), str(self.day))

    def misread(self):
        """Any reading but a contract's latest, so that the gas in all stays the same."""
        later = models.Reading.objects.filter(contract__end_date=None, value__range=(1, 9998))
        reading = self.any_of(later.filter(day__lt=self.day - timedelta(45)))
        with transaction.atomic():
            reading.value += self.random.choice([-1, 1])
            reading.save()
            correct(Scope.of_contract(reading.contract_id), self.day, "誤検針")

    def correct_subsidy(self):
        month = (self.day - timedelta(self.random.randrange(120))).replace(day=1)
        with transaction.atomic():
            models.FuelPrice.objects.filter(month=month).update(
                subsidy=self.random.choice([0, 8, 15])
            )
            correct(Scope.of_month(month), self.day, "補助の訂正")

    def reverse(self):
        payment = self.any_of(models.Payment.objects.filter(source="transfer"))
        adjusting.reverse(payment, self.day, "x", requeue=self.random.random() < 0.5)

    def match(self):
        waiting = models.UnmatchedMoney.objects.filter(payment=None, returned_on=None)
        unmatched.match(self.any_of(waiting), self.any_of(models.Customer.objects))

    def refund(self):
        in_credit = [c for c in models.Customer.objects.order_by("pk") if amount_owed(c) < 0]
        adjusting.refund(self.random.choice(in_credit), self.random.choice([1, 300]), self.day, "x")

    def write_off(self):
        adjusting.write_off(self.any_of(open_invoices()), self.day, "x")

    def undo_write_off(self):
        adjusting.undo_write_off(self.any_of(models.WriteOff.objects).invoice, self.day, "x")

    def waive(self):
        line = self.any_of(
            models.InvoiceLine.objects.filter(kind__in=["issue_fee", "late_interest"])
        )
        one_offs.waive_lines(line.invoice, [line], self.day, "x")

    def deposit(self):
        take_deposit(
            self.any_of(models.Contract.objects.filter(end_date=None)), 4000, 4000, self.day
        )

    def transfer(self):
        with transaction.atomic():
            heir = models.Customer.objects.create(
                number=self.random.randrange(10**9), name="継子", postal_code="1050000"
            )
            pass_on(self.any_of(models.Contract.objects.filter(end_date=None)), heir, self.day)

    def live_a_day(self):
        for place in self.running:
            if (self.day - self.read_on[place]).days >= 28:
                self.read(place)
        self.office.command("run_billing", "--date", self.day)
        self.hear_from_stores()
        pass_on_reopened_debts(self.day)
        assert not open_invoices().exclude(customer=F("contract__customer"))
        queue_charges(self.day)
        work_off(self.day)
        chase(self.day)
        return_due_deposits(self.day)
        usual = [self.pay, self.pay, self.pay_slip, self.debit, self.misread]
        rare = [self.move_in, self.move_out, self.correct_subsidy, self.reverse, self.match]
        rare += [self.refund, self.write_off, self.waive, self.deposit, self.transfer]
        rare += [self.undo_write_off]
        for event in [*usual, *self.random.sample(rare, 2)] if self.running else [self.move_in]:
            try:
                event()
            except (BillingError, IndexError):
                continue  # refused, or there was nothing to do it to
            self.happened[event.__name__] += 1


def interest_by_invoice():
    raised = models.Extra.objects.filter(kind="late_interest", about__isnull=False)
    return dict(raised.values_list("about").annotate(Sum("amount")))


def check_interest():
    """Each event has brought it up to date: working it all out again changes nothing."""
    before = interest_by_invoice()
    accrue_interest({*models.Invoice.objects.values_list("pk", flat=True)})
    assert interest_by_invoice() == before


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_hold_throughout_and_all_gas_is_billed_once(office, stripe, travel, seed):
    town = Town(office, Random(seed))
    models.FuelPrice.objects.bulk_create(
        models.FuelPrice(
            month=date(year, month, 1), lng=AT_BASE_PRICE + 900 * month, lpg=AT_BASE_PRICE
        )
        for year in range(2028, 2028 + YEARS)
        for month in range(1, 13)
    )
    for _household in range(6):
        town.move_in()
    while town.day.year < 2026 + YEARS:
        town.day += STEP
        travel(str(town.day))
        town.live_a_day()
        office.command("check_books")
        check_interest()

    town.day += STEP
    for place in town.running:
        town.read(place, "move_out")
    office.bill(str(town.day + timedelta(100)))
    billed = Counter()
    for point, usage in live_charges().values_list("contract__supply_point", "usage"):
        billed[int(point[3:])] += usage
    assert billed == {place: dial - 9000 for place, dial in town.dials.items()}
    expected = ("move_out", "estimate", "misread", "pay", "pay_slip", "debit")
    assert all(town.happened[each] for each in expected)
