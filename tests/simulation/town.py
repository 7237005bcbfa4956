"""Random customers who move, pay and are misread, and a clerk who does everything to them."""

from collections import Counter
from datetime import date, timedelta

from django.db import transaction
from django.db.models import F

from billing import models
from billing.collecting.arrears import pausing
from billing.collecting.arrears.chasing import chase
from billing.collecting.cards.charging import queue_charges
from billing.collecting.cards.reconciling import work_off
from billing.collecting.payments import adjusting, unmatched
from billing.collecting.refunds import amending
from billing.issuing import one_offs
from billing.issuing.corrections.correcting import Scope, correct
from billing.issuing.deposits.holding import return_due_deposits, take_deposit
from billing.issuing.succession import pass_on
from billing.office.books.account_checks import accounts_follow_from_their_facts
from billing.office.books.reports import REPORTS
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.payments.balances import open_invoices
from billing.rules.errors import BillingError
from portal.demo.outside import bank_result
from portal.demo.stripe_stand_in import card_reference
from tests.billing.collecting.test_stores import receipt, returns
from tests.editions import LATE_PRICE, PLAN, publish
from tests.office import BANK_ACCOUNT, BUSINESS, CI, DOCOMO

PLANS = (
    DOCOMO,
    "docomo-gunma-ecowill",
    "tokyogas-tokyo-general",
    "tokyogas-gunma-general",
    BUSINESS,
    CI,
    PLAN,
)
FEES = {"arrears_fees": {"reminder": 156, "cut_off_notice": 156}}


class Town:
    def __init__(self, office, random):
        self.office, self.random, self.day = office, random, date(2026, 1, 10)
        publish(office, totalling="net_prices", late_price=LATE_PRICE, invoicing=FEES)
        self.dials, self.read_on, self.happened = {}, {}, Counter()
        self.running, self.early_reports, self.reported = {}, [], {}
        self.punctual = self.running[1] = office.contract(payment_method="slip", start_reading=9000)
        self.dials[1], self.read_on[1] = 9000, self.day

    def any_of(self, rows):
        return self.random.choice(list(rows.order_by("pk")))

    def others(self, rows, customer="customer"):
        """The punctual customer is misread and corrected, but left alone otherwise."""
        return self.any_of(rows.exclude(**{customer: self.punctual.customer_id}))

    def pay_punctually(self):
        """Each invoice as it is printed, on its due day or the day that it comes."""
        for invoice in self.punctual.invoices.filter(due_on__lte=self.day):
            if invoice.to_pay > 0:
                self.office.pay(str(invoice.late_after), invoice.to_pay, f"punctual-{invoice}")

    def reports(self, until):
        return [self.office.command("report", name, "--until", until) for name in REPORTS]

    def close_last_month(self):
        last_day = self.day.replace(day=1) - timedelta(1)
        self.office.command("close_month", f"{last_day:%Y-%m}")
        for until in (last_day, last_day.replace(day=12)):
            self.reported.setdefault(until, self.reports(until))

    def move_in(self, **holder):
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
            **details | holder,
        )
        self.dials[place], self.read_on[place] = 9000, self.day

    def add_a_site(self):
        customer = self.others(models.Customer.objects.exclude(email=""), "pk")
        self.move_in(customer_number=customer.number, email=customer.email)

    def read(self, place, kind=""):
        self.dials[place] += self.random.choice([4, 9, 25, 60, 110])
        is_out = not kind and self.random.random() < 0.15
        self.happened["estimate"] += is_out
        self.office.read(
            f"{self.day} {'-' if is_out else self.dials[place] % 10_000} {kind}", place=place
        )
        self.read_on[place] = self.day

    def move_out(self):
        place = self.random.choice(
            [p for p in self.running if p > 1 and self.read_on[p] < self.day]
        )
        self.read(place, self.random.choice(["move_out", "switch_out"]))
        del self.running[place]

    def pay(self):
        invoice = self.others(open_invoices())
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
        recent = models.Slip.objects.filter(issued_on__gt=self.day - timedelta(45))
        slip = self.others(recent, "invoice__customer")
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
        payment = self.others(models.Payment.objects.filter(day__gt=self.day - timedelta(90)))
        adjusting.reverse(payment, self.day, "x", requeue=self.random.random() < 0.5)

    def match(self):
        waiting = models.UnmatchedMoney.objects.filter(payment=None, returned_on=None)
        unmatched.match(self.any_of(waiting), self.others(models.Customer.objects, "pk"), self.day)

    def refund(self):
        in_credit = [c for c in models.Customer.objects.order_by("pk") if amount_owed(c) < 0]
        adjusting.refund(self.random.choice(in_credit), self.random.choice([1, 300]), self.day, "x")

    def cancel_refund(self):
        amending.cancel(self.any_of(models.Refund.objects), self.day, "x")

    def write_off(self):
        adjusting.write_off(self.others(open_invoices()), self.day, "x")

    def undo_write_off(self):
        adjusting.undo_write_off(self.any_of(models.WriteOff.objects).debt, self.day, "x")

    def waive(self):
        line = self.any_of(
            models.InvoiceLine.objects.filter(kind__in=["issue_fee", "late_interest"])
        )
        one_offs.waive_lines(line.invoice, [line], self.day, "x")

    def inspect(self):
        one_offs.charge_at_cost(self.others(models.Contract.objects), "inspection", 1000, self.day)

    def extend(self):
        until = self.day + timedelta(self.random.randrange(30))
        with transaction.atomic():
            pausing.pause(self.others(models.Contract.objects), "extension", self.day, until, "x")

    def deposit(self):
        take_deposit(
            self.any_of(models.Contract.objects.filter(end_date=None)), 4000, 4000, self.day
        )

    def transfer(self):
        with transaction.atomic():
            heir = models.Customer.objects.create(
                number=self.random.randrange(10**9), name="継子", postal_code="1050000"
            )
            pass_on(self.others(models.Contract.objects.filter(end_date=None)), heir, self.day)

    def live_a_day(self):
        for place in self.running:
            if (self.day - self.read_on[place]).days >= 28:
                self.read(place)
        self.office.command("run_billing", "--date", self.day)
        self.hear_from_stores()
        self.pay_punctually()
        assert not open_invoices().exclude(customer=F("contract__customer"))
        queue_charges(self.day)
        work_off(self.day)
        chase(self.day)
        return_due_deposits(self.day)
        usual = [self.pay, self.pay, self.pay_slip, self.debit, self.misread]
        rare = [self.move_in, self.move_out, self.correct_subsidy, self.reverse, self.match]
        rare += [self.refund, self.write_off, self.waive, self.deposit, self.transfer]
        rare += [self.undo_write_off, self.add_a_site, self.inspect, self.extend]
        rare += [self.close_last_month, self.close_last_month, self.cancel_refund]
        for event in [*usual, *self.random.sample(rare, 4)]:
            try:
                event()
            except (BillingError, IndexError):
                continue  # refused, or there was nothing to do it to
            self.happened[event.__name__] += 1
            # At once, as the next event may clear the account afresh and so hide a wrong short cut.
            assert [*accounts_follow_from_their_facts()] == [], event.__name__
