"""The way out after a run with a mistyped year. `Office` makes one by running it on that day."""

import pytest

from billing.collecting.payments.adjusting import write_off
from billing.issuing.deposits.holding import take_deposit
from billing.models import Approval, Arrears, Delivery, Hold, Invoice, Notice, Payment, Reissue
from billing.office.misdated import finding
from billing.office.misdated.mending import mend_all
from tests.clerk import change_page, confirmed, signed_in, task, words
from tests.office import BANK_ACCOUNT, CI, DOCOMO, lines, not_before, on

TYPO = "2027-02-12"


@pytest.fixture(autouse=True)
def _today(travel):
    travel("02-12")


def misbill(office, method="slip", **changes):
    """30 m³, which is 4,969 yen."""
    account = BANK_ACCOUNT if method == "debit" else {}
    office.contract(payment_method=method, carry_over="no", **account | changes)
    office.read("02-10 1030")
    office.command("run_billing", "--date", TYPO)


def mail_it(office):
    """As format 2 did. Today's code sends nothing that is dated ahead."""
    with not_before(on(TYPO)):
        office.command("deliver")


def mended(office, today="02-12"):
    """The invoices that it issues, once nothing is left ahead and the books are in order."""
    before = Invoice.objects.count()
    mend_all()
    office.command("check_books")
    assert ("Warning" in office.messages, finding.customers(on(today))) == (False, [])
    return office.invoices()[before:]


def balances(office, until):
    return [int(row["balance"]) for row in office.rows("report", "balances", "--until", until)]


def test_the_invoice_is_issued_again_today_and_everything_works(office):
    misbill(office, method="debit")
    mail_it(office)
    [wrong], paper = office.invoices(), office.pdf_text(1)
    assert balances(office, "2026-02-12") == []
    cancellation, new = mended(office)
    assert (cancellation["issued_on"], cancellation["total"]) == (TYPO, -wrong["total"])
    assert (new["issued_on"], new["due_on"]) == ("2026-02-12", "2026-03-12")
    assert (new["lines"], new["tax"]) == (wrong["lines"], wrong["tax"])
    assert (office.invoices()[0], office.pdf_text(1)) == (wrong | {"balance": 0}, paper)
    assert ("2026年2月12日" in office.pdf_text(3), "→" in office.pdf_text(3)) == (True, False)
    assert "発行日の誤りによる取消" in office.pdf_text(2)
    for until in ("2026-02-12", "2027-12-31"):
        assert balances(office, until) == [wrong["total"]]
    assert mended(office) == []
    waiting = Delivery.objects.filter(status="pending").order_by("pk")
    assert [*map(str, waiting)] == ["00000003", "日付を誤った書類をお送りしたことのお詫び"]

    office.command(
        *["correct_fuel_price", "2026-02", "--subsidy", "10", "--reason", "誤り", "--confirm"]
    )
    assert [(each["corrects"], each["total"]) for each in office.invoices()[3:]] == [
        ("00000003", -300)
    ]
    office.debit("03-12")
    assert office.owed() == 0
    office.read("03-10 1060")
    assert len(office.bill("03-12")) == 1


def test_a_slip_of_the_wrong_invoice_pays_the_new_one(office):
    misbill(office)
    mail_it(office)
    owed = office.owed()
    office.pay("02-12", 1000)
    mended(office)
    assert office.balances() == [0, 0, owed - 1000]
    [aged, *_] = office.rows("report", "receivables", "--until", "2026-02-12")
    assert int(aged["total"]) == owed - 1000


def test_what_never_left_is_held_back_and_needs_no_apology(office):
    misbill(office)
    mended(office)
    assert [*map(str, Delivery.objects.filter(status="pending"))] == ["00000003"]
    assert "2027" not in office.letters("02-12")


def test_false_reminders_are_withdrawn_and_real_ones_follow(office, travel):
    office.first_bill(plan=CI)
    travel("03-02")
    owed = office.owed()
    for day in ("2027-03-02", "2027-04-02"):
        office.command("run_daily", "--date", day)
    assert Arrears.objects.get().stage == "first_notice"
    assert mended(office, "03-02") == []
    assert (office.owed(), office.unbilled(), office.holds()) == (owed, [], [])
    assert "破棄してください" in Notice.objects.get(kind="misdated").body
    office.command("run_daily", "--date", "2026-03-03")
    assert not Arrears.objects.filter(ended_on=None).exists()
    office.command("run_daily", "--date", "2026-05-20")
    assert Arrears.objects.get(ended_on=None).reminded_on == on("05-20")


def test_a_bill_keeps_its_sellers_time_to_pay(office):
    office.first_bill(plan=DOCOMO, place=2)
    misbill(office, plan=DOCOMO)
    rightly = office.invoices()[0]
    mend_all()
    assert {each["due_on"] for each in office.invoices() if each["balance"]} == {rightly["due_on"]}


@pytest.mark.parametrize("subsidy", [0, 20])
def test_a_misdated_correction_of_a_good_invoice(office, subsidy):
    correct = ["correct_fuel_price", "2026-02", "--reason", "誤り", "--confirm", "--subsidy"]
    office.contract(carry_over="no")
    office.command(*correct, 10)
    office.read("02-10 1030")
    [good] = office.bill("02-10")
    office.command(*correct, subsidy, "--date", TYPO)
    _cancellation, new = mended(office)
    change = 30 * (10 - subsidy)
    assert (new["corrects"], new["total"]) == (good["number"], change)
    assert sum(office.balances()) == balances(office, "2026-02-12")[0] == good["total"] + change
    assert office.pending_corrections() == 0


def test_a_later_bill_that_settles_the_wrong_ones_estimate_goes_with_it(office, travel):
    office.first_bill()
    office.read("03-10 -")
    office.bill("2027-03-12")
    travel("04-12")
    office.read("04-10 1040")
    [settling] = office.bill("04-12")
    assert "adjustment" in dict(lines(settling))
    owed = office.owed()
    assert lines(mended(office, "04-12")[-1]) == lines(settling)
    assert balances(office, "2026-04-12") == [owed] == [sum(office.balances())]
    assert office.pending_corrections() == 0


def test_interest_on_the_wrong_invoice_is_billed_once(office, travel):
    first = office.first_bill()
    travel("04-12")
    office.pay("04-10", first["total"])
    office.read("03-10 1060")
    [wrong] = office.bill("2027-04-12")
    assert "late_interest" in dict(lines(wrong))
    assert [each["total"] for each in mended(office, "04-12")] == [-wrong["total"], wrong["total"]]
    assert office.unbilled() == []


def test_a_write_off_moves_to_the_new_invoice(office):
    misbill(office)
    write_off(Invoice.objects.get(), on("02-12"), "Gone")
    mended(office)
    assert (office.balances(), balances(office, "2026-02-12")) == ([0, 0, 0], [])


def test_a_payment_and_a_released_deposit_are_booked_today(office):
    office.first_bill(plan=CI)
    office.first_bill(place=2)
    contract = Invoice.objects.get(number=2).contract
    take_deposit(contract, 3000, 5000, on("02-12"))
    office.pay(TYPO, 1000)
    office.command("run_daily", "--date", "2029-02-12")
    mend_all()
    office.command("check_books")
    assert {each.day for each in Payment.objects.filter(reversal=None)} == {on("02-12")}
    assert "deposit" in str(Hold.objects.get(reason="payment"))


def test_an_invoice_in_the_banks_hands_waits(office, travel):
    misbill(office, method="debit")
    travel(TYPO)
    office.request_debits(TYPO)
    travel("02-12")
    mend_all()
    assert (Reissue.objects.exists(), len(finding.customers(on("02-12")))) == (False, 1)


def test_today_leads_a_clerk_to_it_and_a_second_person_agrees(office):
    clerk, second = (signed_in(f"{name}@example.com", "billing") for name in "ab")
    assert "dated after today" not in words(clerk.get("/admin/"))
    misbill(office)
    office.company.needs_second_person = True
    office.company.save()
    office.command("check_books")
    assert "/admin/billing/reissue/" in office.messages
    assert "Customers with records dated after today" in words(clerk.get("/admin/"))
    page = confirmed(clerk, Reissue, "Bring them to today", reason="Year mistyped")
    assert ("second person" in words(page), Reissue.objects.exists()) == (True, False)
    assert "Invoices to issue again: 1" in words(second.get(change_page(Approval.objects.get())))
    task(second, Approval.objects.get(), "Approve it", reason="Checked")
    assert "00000003" in words(clerk.get("/admin/billing/reissue/"))
    assert "Nothing is dated after today" in words(
        task(clerk, Reissue, "Bring them to today", reason="Again")
    )
