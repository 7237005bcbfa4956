"""Four months of a small office, stopped with work in hand. Each release's scenario plays it.

This runs on released commits, never on today's code, so it imports only what all of them have.
"""

from datetime import date

from allauth.mfa.totp.internal.auth import TOTP
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from accounts.models import Procedure, User
from billing.models import (
    Approval,
    Contract,
    Customer,
    Delivery,
    EditionDraft,
    Invoice,
    Job,
    LedgerEntry,
    Payment,
    Reading,
    Slip,
    TariffEdition,
)
from portal.demo.outside import bank_result
from tests.applicant import fill_in, step_of
from tests.clerk import signed_in, submit, task, words
from tests.office import BANK_ACCOUNT, DOCOMO, Office, on
from tests.released.cast import (
    ACCOUNT_NUMBERS,
    APPLICANT,
    AT_THE_STORE,
    BOUNCED,
    CLERK,
    CORRECTED_DOWN,
    CORRECTED_UP,
    DEBITED,
    DEPOSITOR,
    FORMER_HOLDER,
    HEIR,
    IN_CREDIT,
    LATE,
    ON_THE_PHONE_BILL,
    PASSWORD,
    STOPPED_ON,
    TOTP_SECRET,
    WRITTEN_OFF,
    number_of,
    supply_point_of,
)

PLACES = range(1, 12)
TERMS = {
    CORRECTED_UP: {"payment_method": "card"},
    BOUNCED: {"plan": DOCOMO, "payment_method": "debit"},
    DEBITED: {"payment_method": "debit"},
    ON_THE_PHONE_BILL: {"plan": DOCOMO, "payment_method": "carrier", "line_number": "09000000001"},
}
MISREAD_BY = {CORRECTED_DOWN: -1, CORRECTED_UP: 10}
EDITION = """
plan = "tokyogas-tokyo-general"
name = "一般料金（見本の改定）"
starts_on = {starts_on}
source = "An invented revision"
include = ["common", "tokyogas", "tokyo-area"]
tables = [
    {{ name = "A", up_to = 20, basic = 909.00, unit_rate = 145.31 }},
    {{ name = "B", basic = {basic}, unit_rate = 130.46 }},
]
"""


def customer(place):
    return Customer.objects.get(number=number_of(place))


def contract(place):
    return Contract.objects.get(supply_point=supply_point_of(place))


def latest_invoice(place):
    return Invoice.objects.filter(customer=customer(place)).latest("number")


def readings(day):
    """Everyone uses 30 m³ a month."""
    month = on(day).month
    return [
        {
            "supply_point": supply_point_of(place),
            "date": on(day),
            "reading": 970 + 30 * month + (MISREAD_BY.get(place, 0) if month > 2 else 0),
            "kind": "move_out" if place == WRITTEN_OFF else "regular",
        }
        for place in PLACES
        if place != WRITTEN_OFF or month == 2
    ]


class Story:
    """A release's subclass names its own `background`, `outbox`, `chase` and `invoice_pdf`."""

    refunded_to = {}  # what its form for a refund asks besides
    payment_screen = "payment"

    def __init__(self, clock, scratch, kept):
        """`kept` takes the files that lie outside the installation: the bank's and the agent's."""
        self.clock, self.kept, self.visits = clock, kept, 0
        self.go_to("01-11")
        self.office = Office(scratch)

    def play(self):
        self.background.start = lambda task, **arguments: task(**arguments)
        self.january()
        self.february()
        self.march()
        self.april()
        self.may()
        self.leave_work_in_hand()

    def go_to(self, day):
        self.clock.move_to(f"{on(day)}T10:00+09:00")

    def clerk(self):
        """A new one each time, as a session lasts two weeks."""
        self.visits += 1
        return signed_in(f"clerk{self.visits}@example.com", is_superuser=True)

    def press(self, record, title, expected, **values):
        clerk = self.clerk()
        page = task(clerk, record, title, **values)
        if expected not in words(page):  # it may show a preview first
            page = submit(clerk, page)
        assert expected in words(page), words(page)

    def read_and_bill(self, day):
        self.go_to(day)
        self.office.command("import_readings", self.office.file(readings(day)))
        self.office.bill(day)

    def pay(self, day, amounts):
        self.go_to(day)
        for place, amount in amounts.items():
            self.office.pay(day, amount, place=place)

    def refund(self, place, amount, expected="Booked", **changes):
        values = {"amount": amount, "reason": "過入金"} | self.refunded_to | changes
        self.press(customer(place), "Refund credit", expected, **values)

    def store_report(self, kind, day):
        slip = Slip.objects.filter(invoice=latest_invoice(AT_THE_STORE)).latest("pk")
        row = {"kind": kind, "date": on(day), "time": "0905", "barcode": slip.barcode}
        return self.office.file([row | {"amount": slip.amount, "chain_name": "見本マート"}])

    def pay_at_the_store(self, day, kind="02"):
        self.go_to(day)
        self.office.command("import_slip_returns", self.store_report(kind, day))

    def debit(self, day, *codes):
        self.go_to(day)
        self.office.debit(day, *codes)

    def ask_to_publish(self, starts_on, basic):
        text = EDITION.format(starts_on=starts_on, basic=basic)
        upload = SimpleUploadedFile("edition.toml", text.encode())
        self.press(TariffEdition, "Upload an edition", "is valid", file=upload)
        self.press(EditionDraft.objects.latest("pk"), "Publish it", "second person", reason="改定")

    def january(self):
        for place in PLACES:
            terms = {"payment_method": "slip", "carry_over": "no"} | TERMS.get(place, {})
            if place in ACCOUNT_NUMBERS:
                terms |= BANK_ACCOUNT | {"account_number": ACCOUNT_NUMBERS[place]}
            self.office.contract(place, name=f"見本 {place}郎", name_kana="ミホン", **terms)
        facts = {
            "supply_point": supply_point_of(ON_THE_PHONE_BILL),
            "date": date(2026, 1, 11),
            "club_number": "000000000001",
            "registered": "yes",
            "electricity_plan": "green",
            "electricity_club_number": "000000000001",
        }
        self.office.command("import_point_facts", self.office.file([facts]))
        area = {"prefix": "105", "area": "tokyo", "district": "A"}
        self.office.command("import_supply_areas", self.office.file([area]))
        calendar = [{"district": "A", "date": date(2026, month, 10)} for month in range(2, 9)]
        self.office.command("import_reading_days", self.office.file(calendar))
        second = User.objects.create_user(CLERK, PASSWORD, is_staff=True)
        second.groups.set(Group.objects.filter(name__in=["billing", "pricing"]))
        TOTP.activate(second, TOTP_SECRET)

    def february(self):
        self.read_and_bill("02-10")
        self.invoice_pdf(latest_invoice(CORRECTED_DOWN))
        self.pay("02-20", {CORRECTED_DOWN: 4969, IN_CREDIT: 100_000, DEPOSITOR: 4969})
        self.press(Payment.objects.latest("pk"), "Reverse this payment", "Reversed", reason="組戻")
        deposit = {"amount": 10_000, "expected_monthly": 5000, "reason": "保証金"}
        self.press(contract(DEPOSITOR), "Record a deposit", "Recorded a deposit", **deposit)
        self.go_to("02-25")
        for place, error in MISREAD_BY.items():
            right = {"value": 1030 + error, "reason": "検針の誤り"}
            self.press(latest_invoice(place), "Correct its reading", "issued: 1", **right)
        down = latest_invoice(CORRECTED_DOWN)
        assert down.total == -130
        self.invoice_pdf(down)

    def march(self):
        self.pay("03-01", {CORRECTED_UP: 3000, DEPOSITOR: 4969})
        self.refund(IN_CREDIT, 5000)
        self.pay("03-05", {CORRECTED_UP: 3274})
        self.pay_at_the_store("03-05")
        self.ask_to_publish("2026-03-11", "1206.00")
        self.press(Approval.objects.get(), "Approve it", "Published", reason="約款と照合")
        self.read_and_bill("03-10")
        self.debit("03-12")
        self.go_to("03-18")
        assert self.chase(on("03-18"))["reminded"] == 3
        self.go_to("03-20")
        heir = {"name": "見本 継子", "name_kana": "ミホン", "phone": "03-0000-0000", "email": HEIR}
        clerk = self.clerk()
        terms = heir | {"grounds": "heir", "takes_over": "on"}
        submit(clerk, task(clerk, contract(FORMER_HOLDER), "Transfer the contract", **terms))
        task(clerk, Procedure.objects.get(), "Approve it")
        assert contract(FORMER_HOLDER).customer.email == HEIR

    def april(self):
        self.pay("04-01", {CORRECTED_DOWN: 4839, CORRECTED_UP: 4969, LATE: 4969, DEPOSITOR: 4969})
        self.office.bill("04-01")
        self.office.command("export_partner_bills", "carrier")
        self.pay_at_the_store("04-05")
        gone = latest_invoice(WRITTEN_OFF)
        self.press(gone, "Write off what is unpaid", "Wrote off 4,969", reason="行方不明")
        self.debit("04-09")
        self.read_and_bill("04-10")
        self.pay("04-20", {CORRECTED_DOWN: 5119, CORRECTED_UP: 2000, DEPOSITOR: 5119})
        stray = {"customer_number": "", "date": on("04-20"), "amount": 6000, "reference": "STRAY"}
        self.office.command("import_payments", self.office.file([stray | {"payer": "ミホン"}]))
        self.debit("04-30", "1")

    def may(self):
        self.pay("05-01", {LATE: 4969 + 5119 + 24})
        self.office.bill("05-01")
        self.office.command("export_points")
        paid = {"kind": "payment", "since": "2026-01-11", "until": "2026-04-30"}
        self.press(contract(CORRECTED_DOWN), "Issue a certificate", "Issued certificate", **paid)
        self.go_to("05-07")
        request = self.office.request_debits("05-11")
        (self.kept / "debit-request.txt").write_bytes(request)
        (self.kept / "debit-result.txt").write_bytes(bank_result(request, {}))
        self.pay_at_the_store("05-08", kind="01")
        confirmation = self.store_report("02", "05-08").read_bytes()
        (self.kept / "store-confirmation.csv").write_bytes(confirmation)

    def leave_work_in_hand(self):
        self.go_to(STOPPED_ON)
        self.refund(IN_CREDIT, 40_000, expected="second")
        self.ask_to_publish("2026-07-11", "1306.00")

        applicant = Client()
        applicant.force_login(User.objects.create_user(APPLICANT))
        own = {"name": "見本 申子", "supply_point": supply_point_of(12)}
        assert step_of(fill_in(applicant, until=self.payment_screen, **own)) == self.payment_screen

        # Each mail needs a PDF, so only three stay queued: an invoice whose PDF is stored, one
        # whose PDF is yet to be made, and a reminder.
        pending = self.outbox.pending()
        queued = [
            pending.get(invoice=Invoice.objects.get(total=-130)).pk,
            pending.get(invoice=latest_invoice(LATE), notice=None).pk,
            pending.get(customer=customer(FORMER_HOLDER), notice__kind="reminder").pk,
        ]
        pending.exclude(pk__in=queued).update(status=Delivery.Status.CANCELLED)

        clerk, content = self.clerk(), self.office.file(readings("05-10")).read_bytes()
        (self.kept / "may-readings.csv").write_bytes(content)
        checked = task(clerk, Reading, "Import a file", file=SimpleUploadedFile("5月.csv", content))
        self.background.start = lambda task, **arguments: None  # the workers have stopped
        submit(clerk, checked)
        task(clerk, LedgerEntry, "Check the books")
        assert Job.objects.filter(status=Job.Status.WAITING).count() == 2
        self.office.command("check_books")
