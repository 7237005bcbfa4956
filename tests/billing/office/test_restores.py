"""What a restore loses, and how work goes on. A rolled-back transaction is the lost stretch."""

import io
from contextlib import contextmanager

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import transaction
from django.utils import timezone

from billing.collecting.refunds.paying import refund_by_transfer
from billing.documents.delivery.tasks import send_deliveries, sweep_outbox
from billing.models import (
    Customer,
    Delivery,
    LostItem,
    NumberGap,
    PaymentMethod,
    Slip,
    UnmatchedMoney,
)
from billing.office.resuming.pausing import pause
from billing.rules.errors import BillingError
from portal.demo.outside import bank_result
from tests.billing.collecting.test_cards import PAY, SERVER_ERROR, card_bill, taken, webhook
from tests.clerk import link, signed_in, submit, task, words
from tests.office import BANK_ACCOUNT, DOCOMO, on

RECORD = 122


@contextmanager
def lost():
    """A backup is made before this block, and restored after it."""
    made_at = timezone.now()
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
    pause(made_at)


def resume(office, *flags, sent=()):
    for number, content in enumerate(sent):
        (path := office.folder / f"sent-{number}").write_bytes(content)
        flags += ("--sent", path)
    office.command("resume_collection", *flags)


def exported(office, *command):
    (path := office.folder / "export").unlink(missing_ok=True)
    office.command(*command, "--output", path)
    return path.read_bytes() if path.exists() else b""


def debits(office):
    return exported(office, "export_debits", "--date", "2026-03-12")


def records(content):
    return max(len(content) // RECORD - 3, 0)


def debit_customer(office, place=1, **changes):
    account = BANK_ACCOUNT | {"account_number": f"765432{place}"} | changes
    office.contract(place, payment_method="debit", carry_over="no", **account)
    office.read("02-10 1030", place=place)


def refund(amount):
    account = PaymentMethod.objects.get()
    refund_by_transfer(Customer.objects.get(), amount, on("03-01"), "overpaid", account)


@pytest.fixture(autouse=True)
def in_march(travel):
    travel("03-02")


@pytest.mark.parametrize(
    "command",
    ["run_billing", "deliver", "export_debits", "export_refunds", "export_partner_bills carrier"],
)
def test_nothing_goes_out_until_staff_resume(office, command, mailoutbox):
    office.first_bill(method="debit")
    with lost():
        pass
    with pytest.raises(CommandError, match="resume_collection"):
        exported(office, *command.split()) if "export" in command else office.command(command)
    assert (sweep_outbox(), send_deliveries(delivery_ids=[Delivery.objects.get().pk])) == (0, {})
    assert not mailoutbox


def test_a_database_that_was_put_back_by_other_means_can_be_paused(office):
    with pytest.raises(CommandError, match="has not come yet"):
        office.command("pause_collection", "2026-03-03")
    office.command("pause_collection", "2026-03-01")
    with pytest.raises(CommandError, match="resume_collection"):
        office.command("deliver")
    resume(office)
    assert "after 2026-03-01 00:00" in office.messages


def test_no_other_way_takes_an_invoice_number(office, travel):
    travel("05-01")
    office.first_bill(DOCOMO, "debit")
    request = office.request_debits("04-30")
    with lost():
        pass
    with pytest.raises(CommandError, match="resume_collection"):
        office.answer_debits(bank_result(request, {0: "1"}), "05-01")  # which would bill a fee


def test_a_card_is_charged_once_across_a_restore(office, stripe, household, travel):
    travel("04-02")
    office.contract(plan=DOCOMO, carry_over="no", card_reference="cus_good/pm_good")
    office.read("02-10 1030")
    with lost():
        office.command("run_daily", "--date", "2026-04-01")
    stripe.replies.clear()
    with pytest.raises(CommandError, match="Not finished: After a restore"):
        office.command("run_daily")
    resume(office)
    assert "00000001 – 00000001 are never used again" in office.messages
    office.command("run_daily")
    [invoice] = office.invoices()
    assert (taken(stripe), invoice["number"], office.owed()) == ([4969], "00000002", 0)


def test_customers_and_webhooks_wait_too_and_so_does_resuming_without_stripe(
    office, stripe, household, travel
):
    travel("04-02")
    card_bill(office)
    with lost():
        pass
    assert "cannot be paid by card" in words(household.post(PAY, {"amount": 4969}, follow=True))
    stripe.announce("refund.created", {"payment_intent": "pi_1"})
    assert webhook(household, stripe.events[-1]) == 503
    stripe.answer = lambda *call: SERVER_ERROR
    with pytest.raises(CommandError, match="Nothing is resumed"):
        resume(office)
    with pytest.raises(CommandError, match="resume_collection"):
        office.command("deliver")


def test_numbers_up_to_the_one_given_are_skipped_and_only_that_gap_passes(office):
    office.first_bill()
    with lost():
        pass
    resume(office, "--last-invoice", 90, "--dry-run")
    assert "Our last number is 00000001" in office.messages
    with pytest.raises(CommandError, match="over a million"):
        resume(office, "--last-invoice", 20000000001)
    for number in (40, 40, 7, 50):
        resume(office, "--last-invoice", number)
        office.command("check_books")
    assert office.first_bill(place=2)["number"] == "00000051"
    NumberGap.objects.filter(last=50).update(last=49)
    with pytest.raises(CommandError):
        office.command("check_books")


def test_without_a_restore_no_number_can_be_skipped(office):
    resume(office)
    with pytest.raises(CommandError, match="only for after a restore"):
        resume(office, "--last-invoice", 5)


def test_a_posted_slip_does_not_pay_the_bill_that_got_its_number(office):
    office.contract(1)
    with lost():
        office.first_bill(place=2)
        posted = Slip.objects.get().barcode
    resume(office)
    assert office.first_bill(place=3)["number"] == "00000001"
    row = {"kind": "02", "date": "2026-03-01", "time": "1200", "barcode": posted, "amount": 4969}
    office.command("import_slip_returns", office.file([row | {"chain": "1", "store": "1"}]))
    assert (office.owed(3), UnmatchedMoney.objects.get().amount) == (4969, 4969)


@pytest.mark.parametrize("is_bill_lost", [False, True])
@pytest.mark.parametrize(("code", "owed", "asked_again"), [("0", 0, 0), ("1", 4969, 1)])
def test_a_debit_that_was_sent_is_not_asked_for_again_and_its_result_counts_once(
    office, is_bill_lost, code, owed, asked_again
):
    debit_customer(office)
    if not is_bill_lost:
        office.bill("02-10")
    with lost():
        office.bill("02-10")
        request = debits(office)
    resume(office, sent=[request, request])
    debit_customer(office, 2)
    office.bill("02-10")
    other = debits(office)
    assert (records(other), b"7654322" in other) == (1, True)
    for _repeat in range(2):
        office.answer_debits(bank_result(request, {0: code}), "03-13")
    assert (office.owed(1), office.owed(2), records(debits(office))) == (owed, 4969, asked_again)
    office.command("check_books")


def test_the_result_of_a_request_that_nobody_gave_us_is_not_taken_for_a_new_one(office):
    debit_customer(office)
    with lost():
        office.bill("02-10")
        request = debits(office)
    resume(office)
    office.read("02-10 1030")
    office.answer_debits(bank_result(request, {}), "03-13")
    debit_customer(office, 2)
    office.bill("02-10")
    other = debits(office)
    office.answer_debits(bank_result(request, {}), "03-13")
    assert (records(other), office.owed(1), office.owed(2)) == (1, 0, 4969)


def test_a_debit_from_an_account_of_two_customers_waits_for_staff(office, staff):
    for place in (1, 2):
        debit_customer(office, place, account_number="7654321")
    office.bill("02-10")
    with lost():
        request = debits(office)
    resume(office, sent=[request])
    office.answer_debits(bank_result(request, {}), "03-13")
    assert (office.balances(), records(debits(office))) == ([4969, 4969], 0)
    for item, customer in zip(LostItem.objects.all(), Customer.objects.all(), strict=True):
        task(staff, item, "Credit it to a customer", customer=customer.pk)
    assert office.balances() == [0, 0]


def test_a_debit_from_an_account_that_was_new_since_is_not_asked_for_again(office, staff):
    office.first_bill(method="debit")
    with lost():
        method = PaymentMethod.objects.get()
        method.account_number = "1112223"
        method.save()
        request = debits(office)
    resume(office, sent=[request])
    office.answer_debits(bank_result(request, {}), "03-13")
    assert (records(debits(office)), office.owed()) == (0, 4969)
    task(staff, LostItem.objects.get(), "Credit it to a customer")
    assert office.owed() == 0


def test_a_request_that_the_bank_never_had_can_be_closed(office, staff):
    office.first_bill(method="debit")
    with lost():
        request = debits(office)
    resume(office, sent=[request])
    task(staff, LostItem.objects.get(), "Close it", reason="Never uploaded")
    assert records(debits(office)) == 1


@pytest.mark.parametrize("what_is_lost", ["file", "refund", "credit"])
def test_a_refund_that_was_sent_is_not_paid_again(office, staff, what_is_lost):
    debit_customer(office)
    steps = [lambda: office.pay("02-20", 3000), lambda: refund(3000)]
    kept = {"file": 2, "refund": 1, "credit": 0}[what_is_lost]
    for step in steps[:kept]:
        step()
    with lost():
        for step in steps[kept:]:
            step()
        sent = exported(office, "export_refunds")
    resume(office, sent=[sent, sent])
    if not kept:
        with pytest.raises(CommandError, match="First book the refunds"):
            exported(office, "export_refunds")
        office.pay("02-20", 3000)
        task(staff, LostItem.objects.get(), "Book it as a refund of credit")
    assert (records(exported(office, "export_refunds")), office.owed()) == (0, 0)
    with pytest.raises(BillingError):
        refund(3000)
    office.command("check_books")


@pytest.mark.parametrize("is_bill_lost", [False, True])
def test_a_bill_that_a_partner_has_is_not_handed_over_again(office, travel, is_bill_lost):
    travel("04-02")
    office.contract(plan=DOCOMO, payment_method="carrier", carry_over="no")
    office.read("02-10 1030")
    if not is_bill_lost:
        office.bill("04-01")
    with lost():
        office.bill("04-01")
        sent = exported(office, "export_partner_bills", "carrier")
    resume(office, sent=[sent, sent])
    office.bill("04-02")
    office.first_bill(DOCOMO, "carrier", 2)
    rows = exported(office, "export_partner_bills", "carrier").splitlines()[1:]
    assert [row.split(b",")[1] for row in rows] == [b"10000000002"]
    office.pay("04-02", 4969, "carrier-00000001")
    assert (office.owed(1), office.owed(2), LostItem.objects.get().settled_on) == (
        0,
        4969,
        on("04-02"),
    )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda request: request[:-RECORD], "cut short"),
        (lambda request: request[:4] + b"9999999999" + request[14:], "another company"),
        (lambda request: b"hello,world\n", "header"),
    ],
)
def test_a_wrong_file_is_refused_and_work_still_waits(office, spoil, cause):
    office.first_bill(method="debit")
    with lost():
        request = debits(office)
    with pytest.raises(CommandError, match=cause):
        resume(office, sent=[spoil(request)])
    with pytest.raises(CommandError, match="resume_collection"):
        debits(office)


def test_at_a_terminal_staff_must_say_that_no_file_went(office, monkeypatch):
    office.first_bill(method="debit")
    with lost():
        pass
    monkeypatch.setattr("sys.stdin", typed := io.StringIO("\nnone\n"))
    typed.isatty = lambda: True
    with pytest.raises(CommandError, match="Work still waits"):
        resume(office)
    resume(office)
    assert records(debits(office)) == 1


def test_a_clerk_resumes_from_today(office):
    office.first_bill(method="debit")
    clerk, support = (signed_in(f"{role}@example.com", role) for role in ("billing", "support"))
    assert "restore" not in words(clerk.get("/admin/")).lower()
    with lost():
        request = debits(office)
    assert "Someone with the billing role" in words(support.get("/admin/"))
    page = clerk.get(link(clerk.get("/admin/"), "Check, and let work go on"))
    assert "1 bills were waiting" in words(page)
    assert "This field is required" in words(submit(clerk, page))
    upload = SimpleUploadedFile("debits.txt", request)
    page = submit(clerk, link(page, "Give a file that was sent"), file=upload)
    assert "The next invoice is number 00000010" in words(
        submit(clerk, page, has_given_files="on", last_invoice="9")
    )
    today = words(clerk.get("/admin/"))
    assert ("Work is waiting" in today, "Items sent after a backup 1" in today) == (False, True)
    assert records(debits(office)) == 0
