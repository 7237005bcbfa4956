"""The shared story, with what format 2 added.

This runs on the released commit, so its imports are that commit's. Leave them as they are.
"""

# Or ruff would take a module that has moved for a third party's.
# isort: skip_file

from unittest.mock import patch

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from accounts.models import Application, User
from billing.collecting.arrears.chasing import chase
from billing.collecting.cards.gateway import GatewayError
from billing.collecting.cards.tasks import charge_cards
from billing.documents.archive import invoice_pdf
from billing.documents.delivery import outbox
from billing.issuing.run.sharing import plan_run
from billing.models import (
    Approval,
    CardCharge,
    CardRefund,
    ClosedMonth,
    Job,
    Payment,
    RefundBatch,
    UnmatchedMoney,
)
from billing.toolkit import background
from portal.demo.stripe_stand_in import StandIn, card_reference
from tests.applicant import fill_in, send
from tests.clerk import submit, task
from tests.office import TYPED_ACCOUNT, on
from tests.released.card_processor import serving
from tests.released.cast import STOPPED_ON, number_of, supply_point_of
from tests.released.format_2 import (
    BY_VIRTUAL_ACCOUNT,
    CHARGED,
    LAST_DAY_AT_HOME,
    MOVER,
    MOVES_IN_ON,
    NEW_HOME,
    NEWCOMERS,
    OLD_CREDITOR,
    OLD_DEBTOR,
    PAID_FOR,
    PAUSED,
    RECALLED,
    UNANSWERED,
    bank,
)
from tests.released.story import Story, contract, customer

TERMS = {BY_VIRTUAL_ACCOUNT: {"virtual_account": bank.VIRTUAL_ACCOUNT}} | {
    place: {"payment_method": "card", "card_reference": card_reference(f"mihon{place}")}
    for place in (CHARGED, UNANSWERED)
}
OPENING_BALANCES = (
    (OLD_DEBTOR, "debt", 35_000),
    (OLD_DEBTOR, "debt", 8000),
    (OLD_DEBTOR, "deposit", 10_000),
    (OLD_CREDITOR, "credit", 20_000),
)


def money_from(payer):
    return UnmatchedMoney.objects.get(payer__contains=payer)


class Scenario(Story):
    background, outbox = background, outbox
    chase, invoice_pdf = staticmethod(chase), staticmethod(invoice_pdf)
    refunded_to = {"paid_into": "other", **TYPED_ACCOUNT}
    payment_screen = "plan"

    def read_and_bill(self, day):
        if day == "04-10":
            self.go_to(day)
            self.take_over_customers()
        super().read_and_bill(day)

    def take_over_customers(self):
        for place in NEWCOMERS:
            names = {"name": f"見本 {place}子", "name_kana": bank.NAMES.get(place, "ミホン")}
            terms = {"start_date": "2026-03-11", "payment_method": "slip", "carry_over": "no"}
            self.office.contract(place, **names | terms | TERMS.get(place, {}))
            self.office.read("04-10 1030", place=place)
        balances = [
            {"customer_number": number_of(place), "kind": kind, "amount": amount}
            | {"date": on("03-10"), "reference": f"OLD-{amount}"}
            for place, kind, amount in OPENING_BALANCES
        ]
        self.office.command("import_balances", self.office.file(balances))

    def april(self):
        super().april()
        for name, content in bank.statements().items():
            (self.kept / name).write_bytes(content)
        self.office.command("import_bank_statement", self.kept / "statement-april.txt")
        employee = {"customer": customer(PAID_FOR).pk}
        self.press(money_from("サクラ"), "Credit it to a customer", "Credited", **employee)
        for_good = {"remembers": "on", "reason": "還付金"}
        self.press(money_from("ゼイムシ"), "It is no customer's money", "Taken off", **for_good)
        recalled = Payment.objects.get(customer=customer(RECALLED))
        self.press(recalled, "Reverse this payment", "Reversed", reason="組戻")

    def may(self):
        super().may()
        self.office.command("import_bank_statement", self.kept / "statement-may.csv")
        self.office.command("close_month", "2026-04")
        self.office.command("export_refunds", "--output", self.kept / "refunds.txt")
        self.refund(OLD_CREDITOR, 3000)
        with serving(StandIn(self.kept / "stripe.json")):
            self.charge_cards()
        dispute = {"kind": "dispute", "starts_on": "2026-05-08", "reason": "使用量の照会"}
        submit(self.clerk(), "/admin/billing/pause/add/", contract=contract(PAUSED).pk, **dispute)
        assert contract(PAUSED).pauses.exists()
        self.book_a_move()

    def charge_cards(self):
        """One charge is paid and partly refunded. Stripe takes another, but its answer is lost."""
        charge_cards(contract_ids=[contract(CHARGED).pk], new_on="2026-05-08")
        self.pay("05-08", {CHARGED: 1000})
        self.refund(CHARGED, 1000, to_card="on")
        assert CardRefund.objects.get().status == "succeeded"
        with patch(
            "billing.collecting.cards.charging.conclude", side_effect=GatewayError("Timeout")
        ):
            charge_cards(contract_ids=[contract(UNANSWERED).pk], new_on="2026-05-08")
        assert [each.status for each in CardCharge.objects.order_by("pk")] == ["succeeded", "open"]

    def book_a_move(self):
        mover = Client()
        mover.force_login(User.objects.create_user(customer(MOVER).email))
        submit(mover, f"/my/contract/{contract(MOVER).pk}/move/")
        days = {"last_day": LAST_DAY_AT_HOME, "move_in_on": MOVES_IN_ON, "visit_slot": "13-15"}
        home = {"supply_point": supply_point_of(NEW_HOME), "plan": "tokyogas-tokyo-general"}
        send(mover, fill_in(mover, **days, **home))
        assert Application.objects.get().status == "accepted"

    def leave_work_in_hand(self):
        self.go_to(STOPPED_ON)
        upload = (self.kept / "statement-uploaded.csv").read_bytes()
        file = SimpleUploadedFile("明細.csv", upload)
        self.press(Payment, "Import a bank statement", "waiting for you to confirm", file=file)
        self.press(money_from("ヒノキ"), "It is no customer's money", "second", reason="保険金")
        oldest = customer(OLD_DEBTOR).invoices.get(total=35_000)
        self.press(oldest, "Write off what is unpaid", "second", reason="時効")
        self.press(
            ClosedMonth.objects.latest("last_day"), "Reopen this month", "second", reason="訂正"
        )
        self.office.read("05-09 1060", place=OLD_CREDITOR)
        super().leave_work_in_hand()
        plan_run(on(STOPPED_ON))
        task(self.clerk(), RefundBatch, "Make a refund file", day="2026-05-13")
        assert Job.objects.filter(status="waiting").count() == 3
        assert Approval.objects.filter(status="waiting").count() == 5
