"""Cancelling and correcting refunds. 10,000 yen paid on a bill of 4,969 leaves 5,031."""

import pytest

from accounts.models import Procedure
from billing.collecting.methods.forms import BankAccountForm
from billing.collecting.payments import adjusting
from billing.collecting.refunds import amending
from billing.models import Approval, Company, Customer, Hold, Notice, Payment, Refund, RefundBatch
from billing.rules.errors import BillingError
from tests.clerk import change_page, signed_in, submit, task, words
from tests.office import TYPED_ACCOUNT, on

MENDED = TYPED_ACCOUNT | {"paid_into": "other", "account_number": "1234568", "reason": "番号違い"}


@pytest.fixture
def in_credit(office, travel):
    travel("02-25")
    office.first_bill()
    office.pay("02-20", 10_000)
    Company.objects.update(needs_second_person=True)


@pytest.fixture
def refund(in_credit, staff):
    task(staff, Customer.objects.get(), "Refund credit", reason="過入金", **TYPED_ACCOUNT)
    return Refund.objects.get()


def transfers(office):
    """The account type and number, and the yen, of each record in the next file."""
    (path := office.folder / "refunds.txt").unlink(missing_ok=True)
    office.command("export_refunds", "--output", path)
    rows = path.read_bytes().splitlines()[1:-2] if path.exists() else []
    return [(row[42:50].decode(), int(row[80:90])) for row in rows]


def approve():
    second = signed_in("second@example.com", "billing")
    task(second, Approval.objects.get(status="waiting"), "Approve it", reason="見た")


def test_a_cancelled_refund_is_credit_again_and_goes_into_no_file(office, staff, household, refund):
    task(staff, refund, "Cancel this refund", reason="口座違い")
    assert (office.owed(), office.balances(), transfers(office)) == (-5031, [0], [])
    assert "Cancel this refund" not in staff.get(change_page(refund)).text
    assert "Refund cancelled" in words(household.get("/my/statement/"))
    with pytest.raises(BillingError, match="cancelled already"):
        amending.cancel(refund, on("02-25"), "again")
    task(staff, refund.customer, "Refund credit", **MENDED)
    assert (office.owed(), office.balances(), transfers(office)) == (0, [0], [("11234568", 5031)])


def test_a_closed_month_keeps_its_refund_and_the_credit_pays_a_later_bill(
    office, staff, refund, travel
):
    def reports(until):
        names = ("collections", "receivables", "balances", "journal")
        return [office.rows("report", name, "--until", on(until)) for name in names]

    travel("03-11")
    office.command("close_month", "2026-02")
    office.read("03-10 1060")
    office.bill("03-10")
    before = reports("02-28"), reports("03-10")
    task(staff, refund, "Cancel this refund", reason="不要")
    assert (office.owed(), office.balances()) == (4969 - 5031, [0, 0])
    assert (reports("02-28"), reports("03-10")) == before
    assert [row["refunded"] for row in reports("03-11")[0]] == ["-5031", "5031"]


def test_another_account_needs_a_second_person_and_waits_meanwhile(office, staff, refund):
    task(staff, RefundBatch, "Make a refund file", day="2026-02-26")
    task(staff, refund, "Correct this refund", **MENDED)
    assert "****568" in str(asked := Approval.objects.get())
    assert "1234568" not in str(asked.typed)
    assert (transfers(office), "await approval: 1" in office.messages) == ([], True)
    approve()
    assert (transfers(office), Refund.objects.count()) == ([("11234568", 5031)], 1)


def test_another_amount_is_booked_afresh_within_the_credit(office, staff, refund):
    for typed, refusal in (
        ({"amount": 5032}, "5,031 yen of confirmed credit"),
        ({}, "Change the amount or the account"),
        ({"account_number": "1234568"}, "undo what you typed"),
        ({"amount": 5000, "branch": "004"}, "undo what you typed"),
    ):
        assert refusal in words(task(staff, refund, "Correct this refund", reason="x", **typed))
    task(staff, refund, "Correct this refund", amount=5000, reason="金額違い")
    assert (office.owed(), office.balances(), transfers(office)) == (-31, [0], [("11234567", 5000)])


def test_a_small_refund_cannot_be_raised_past_the_second_person(office, staff, refund):
    Company.objects.update(approval_above=5000)
    task(staff, refund, "Correct this refund", amount=100, reason="x")
    task(staff, Refund.objects.last(), "Correct this refund", amount=5001, reason="x")
    assert office.owed() == -4931
    approve()
    assert office.owed() == -30


def test_a_refund_in_a_file_can_change_until_that_is_handed_over(office, staff, refund):
    transfers(office)
    page = staff.get(change_page(refund)).text
    assert ("Cancel this refund" in page, "stop the file at the bank" in page) == (False, True)
    with pytest.raises(BillingError, match="has been sent"):
        amending.cancel(refund, on("02-25"), "x")
    task(staff, RefundBatch.objects.get(), "Withdraw this file", reason="未送信")
    task(staff, RefundBatch, "Make a refund file", day="2026-02-26")
    listed = staff.get(f"/admin/billing/refund/?transfer__batch={RefundBatch.objects.get().pk}")
    assert "Not sent yet" in words(listed)
    task(staff, refund, "Cancel this refund", reason="x")
    assert (RefundBatch.objects.count(), office.owed()) == (0, -5031)


def test_a_customer_names_a_savings_account_and_hears_of_each_change(
    office, staff, household, in_credit
):
    savings = TYPED_ACCOUNT | {"account_type": "4"}
    assert "account_type" in BankAccountForm(savings).errors
    form = household.get("/my/").text.split('/refund/"')[0].rpartition('"')[2] + "/refund/"
    page = submit(household, submit(household, form, **savings)).request["PATH_INFO"]
    task(staff, Procedure.objects.get(), "Book the refund", reason="依頼")
    task(staff, Refund.objects.get(), "Correct this refund", amount=5000, reason="x")
    assert "5,000円" in Notice.objects.latest("pk").body
    assert transfers(office) == [("41234567", 5000)]
    task(staff, RefundBatch.objects.get(), "Withdraw this file", reason="未送信")
    task(staff, Refund.objects.last(), "Cancel this refund", reason="x")
    assert "取り消し" in Notice.objects.latest("pk").body
    assert (Procedure.objects.get().status, "取り消し" in household.get(page).text) == (
        "withdrawn",
        True,
    )


def test_a_recall_stops_a_refund_that_has_not_gone(office, refund):
    adjusting.reverse(Payment.objects.get(), on("02-26"), "組戻", is_forced=True)
    assert (office.owed(), office.balances(), transfers(office)) == (4969, [4969], [])
    assert office.holds() == []


def test_a_recall_after_the_refund_has_gone_leaves_that_owed_too(office, refund):
    transfers(office)
    adjusting.reverse(Payment.objects.get(), on("02-26"), "組戻", is_forced=True)
    assert (office.owed(), office.balances()) == (10_000, [4969])
    assert "owes 5,031 yen that is on no invoice" in str(Hold.objects.get())
    office.pay("02-27", 10_000)
    assert (office.owed(), office.balances()) == (0, [0])


def test_a_refund_whose_account_was_erased_with_its_key_waits_to_be_corrected(
    office, staff, refund, settings, monkeypatch
):
    monkeypatch.setattr("billing.contracts.keys._current", "")
    settings.ENCRYPTION_KEY = "the last one is lost"
    office.command("reencrypt", "--erase-unreadable", 2)  # the account and the signing key
    assert f"Refund {refund.pk} has lost its account" in office.messages
    assert transfers(office) == []
    task(staff, refund, "Correct this refund", **MENDED)
    approve()
    assert transfers(office) == [("11234568", 5031)]
