"""Whatever asks for money follows the account. 30 m³ is 4,969 yen, and 10 m³ is 2,212."""

import pytest

from billing.collecting.arrears.chasing import chase
from billing.collecting.payments import adjusting
from billing.models import Arrears, Customer, DebitBatch, Hold, Invoice, Notice, Payment, Slip
from portal.demo.outside import bank_result
from tests.billing.collecting.test_stores import printed
from tests.clerk import change_page, reread, submit, task, words
from tests.office import DOCOMO, lines, on, pdf_pages


def asked(request):
    return [int(record[80:90]) for record in request.split(b"\r\n") if record.startswith(b"2")]


def test_a_slip_is_printed_for_what_is_owed_that_day(office):
    office.first_bill()
    office.pay("02-10", 1969)
    sheet = "".join(pdf_pages(printed(office, "02-11")[0])[0].split())
    assert "お支払金額：3,000円" in sheet
    assert "現在の残額3,000円" in sheet
    assert [int(slip.barcode[37:43]) for slip in Slip.objects.order_by("pk")] == [4969, 3000]


def test_a_correction_tells_the_clerk_of_an_open_debit_who_remakes_it(office, staff, travel):
    travel("03-05")
    office.first_bill(method="debit")
    office.request_debits("03-12")
    invoice = Invoice.objects.get()
    page = task(staff, invoice, "Correct its reading", value=1010, reason="誤検針")
    assert "Open debits that now differ from what is owed: 1" in words(submit(staff, page))
    assert "debits 4,969 yen for invoice 00000001, but 2,212 yen is owed" in str(Hold.objects.get())
    task(staff, DebitBatch.objects.get(), "Withdraw and remake it", reason="未提出")
    new = DebitBatch.objects.latest("pk")
    request = staff.get(change_page(new).replace("change", "download")).getvalue()
    assert (new.day, asked(request), office.holds()) == (on("03-12"), [2212], [])
    listed = words(staff.get("/admin/billing/debitbatch/"))
    assert listed.count("Withdrawn") == 1


def test_a_payment_does_too_and_a_command_remakes_it(office):
    office.first_bill(method="debit")
    office.request_debits("03-12")
    office.pay("03-05", 969)
    assert "withdraw and remake" in office.messages
    path, batch = office.folder / "again.txt", DebitBatch.objects.get().pk
    office.command("export_debits", "--batch", batch, "--remake", "--output", path)
    assert (asked(path.read_bytes()), office.holds()) == ([4000], [])
    office.command("export_debits", "--batch", batch, "--output", path)
    assert (asked(path.read_bytes()), "was withdrawn" in office.messages) == ([], True)


def test_a_debit_that_goes_ahead_all_the_same_leaves_credit_and_no_report(office):
    office.first_bill(method="debit")
    request = office.request_debits("03-12")
    office.pay("03-05", 969)
    office.answer_debits(bank_result(request, {}), "03-13")
    assert (office.owed(), office.balances(), office.holds()) == (-969, [0], [])


def test_a_failure_costs_its_fees_once_the_payment_before_it_proves_false(office):
    office.first_bill(DOCOMO, "debit")
    request = office.request_debits("04-30")
    office.pay("04-28", 4969)
    office.answer_debits(bank_result(request, {0: "1"}), "05-07")
    assert office.notices() == []
    adjusting.reverse(Payment.objects.get(), on("05-08"), "別人")
    assert lines(office.invoices()[-1]) == [("issue_fee", 253), ("handling_fee", 220)]
    assert (office.notices(), Slip.objects.get().amount) == ([("05-08", "collection_failed")], 5442)


@pytest.mark.parametrize(
    ("days", "subject", "by_post"),
    [
        (["03-17"], "お支払いのお願いを取り下げ", False),
        (["03-17", "04-02"], "供給停止の予告を取り下げ", True),
    ],
)
def test_a_case_ends_when_a_late_report_removes_its_ground(office, travel, days, subject, by_post):
    office.first_bill()
    for day in days:
        chase(on(day))
    travel("04-05")
    office.pay("03-11", 4969)
    notice = Notice.objects.latest("pk")
    assert (Arrears.objects.get().ended_on, notice.day) == (on(days[-1]), on("04-05"))
    assert (subject in notice.subject, notice.deliveries.get().by_post) == (True, by_post)


def test_the_demands_of_an_ended_case_are_neither_mailed_nor_printed(office, travel, mailoutbox):
    office.first_bill()
    office.read("03-10 1060")
    office.bill("03-10")
    for day in ("03-17", "04-02", "04-12"):  # the last names both bills
        chase(on(day))
    travel("04-13")
    office.pay("04-10", 4969)
    office.command("deliver")
    subjects = [each.subject for each in mailoutbox if "請求書" not in each.subject]
    assert ["取り下げ" in each for each in subjects] == [True]
    letters = office.letters("04-13")
    assert ("予告を取り下げ" in letters, "供給停止予定日" in letters) == (True, False)


def test_the_letter_for_a_bill_that_is_paid_asks_for_nothing(office):
    office.first_bill(method="debit", paper_notice="yes")
    office.pay("02-11", Invoice.objects.get().total)
    assert "お支払いいただく残額がなくなりました" in office.letters("02-12")


def test_a_case_ends_with_a_correction_and_names_what_is_still_overdue(office, staff, travel):
    office.first_bill()
    office.pay("03-12", 2212)
    chase(on("03-17"))
    office.read("03-10 1040 meter_out, 03-10 0 meter_in, 03-11 0")
    office.bill("03-11")
    travel("04-20")
    task(staff, Invoice.objects.get(number=1), "Write off what is unpaid", reason="免除")
    assert Arrears.objects.get().ended_on == on("04-20")
    assert "ほかにお支払期限を過ぎたご請求が2,212円" in Notice.objects.latest("pk").body


def test_a_corrections_tax_is_the_change_in_its_invoices_tax(office, staff, travel):
    """4,969 holds 451 yen of tax, 4,839 holds 439, and 4,708 holds 428."""
    travel("03-01")
    office.first_bill()
    for value in (1029, 1028, 1030):
        reread(staff, value)
    taxes = [(each["total"], each["tax"]) for each in office.invoices()]
    assert taxes == [(4969, 451), (-130, -12), (-131, -11), (261, 23)]
    text = office.pdf_text(3)
    assert "訂正前の合計4,839円うち消費税額439円訂正後の合計4,708円うち消費税額428円" in text


def test_the_customers_page_tells_each_debts_story(office, staff, travel):
    office.first_bill()
    office.pay("03-12", 1669, "A1")
    office.pay("03-20", 1100, "A2")
    office.pay("04-01", 2200, "A3")
    travel("04-02")
    reread(staff, 1029)
    page = words(staff.get(change_page(Customer.objects.get())))
    assert (
        "Billed on Feb. 10, 2026: 4,969 yen (Gas charge 4,969), due on March 12, 2026. "
        "No. 00000002 of April 2, 2026 took off 130 yen, as if the bill had been right. "
        "1,669 yen came from the 1,669 yen paid on March 12, 2026 (Transfer or other A1). "
        "That was in time. "
        "1,100 yen came from the 1,100 yen paid on March 20, 2026 (Transfer or other A2). "
        "That was 8 days late, within the days of grace. "
        "2,070 yen came from the 2,200 yen paid on April 1, 2026 (Transfer or other A3). "
        "That was 20 days late. "
        "Interest is 10 yen: 1,882 yen net of tax, at 0.0274% a day, for the 20 days from "
        "March 13, 2026 to April 1, 2026. It waits for the next invoice."
    ) in page
