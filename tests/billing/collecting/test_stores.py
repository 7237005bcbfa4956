import re
from datetime import date

import pypdfium2
import pytest
import zxingcpp
from django.core.management import CommandError

from billing.collecting.arrears.chasing import chase
from billing.collecting.payments.adjusting import refundable
from billing.collecting.payments.unmatched import match, send_back
from billing.invoicing.slips import barcode
from billing.models import Customer, Delivery, Hold, Invoice, Payment, Slip, UnmatchedMoney
from billing.rules.errors import BillingError
from tests.clerk import change_page, submit, task, words
from tests.office import CI, DOCOMO, TYPED_ACCOUNT, not_before, on, pdf_pages

HEADER = (
    "種別,収納日,収納時刻,バーコード情報,ユーザー使用欄１,ユーザー使用欄２,印紙フラグ,金額,"
    "コンビニ本部コード,コンビニ名,コンビニ店舗コード,振込日,データ作成日"
)
PUBLISHED = (
    "91912345012345678901234567890101033101230003",
    "91929023252070000010123499900399999911066327",
)
DPI = 600
MM = DPI / 25.4


def receipt(kind, time="0905", code=None, amount=None):
    code = code or Slip.objects.earliest("pk").barcode
    yen = amount or int(code[37:43])
    return f"{kind},20260305,{time},EAN{code},,,0,{yen},0010,見本マート,0012345,,20260306"


def returns(office, *rows, header=HEADER):
    path = office.folder / "returns.csv"
    path.write_bytes("".join(f"{row}\r\n" for row in (header, *rows) if row).encode("cp932"))
    days = re.findall(r"^[^,]*,(2026\d{4}),", "\n".join(rows), re.MULTILINE)
    with not_before(max(map(date.fromisoformat, days), default=date.min)):
        office.command("import_slip_returns", path)


def printed(office, day):
    paths = office.command("print_letters", "--date", on(day), "--output", office.folder).split()
    return [(office.folder / path).read_bytes() for path in paths]


def test_check_digits_of_published_barcodes():
    assert all(map(barcode.is_valid, PUBLISHED))
    assert not barcode.is_valid(PUBLISHED[0][:-1] + "4")


def test_the_barcode_is_read_back_from_the_printed_page(office):
    office.first_bill(DOCOMO)
    [batch] = printed(office, "04-01")
    page = pypdfium2.PdfDocument(batch)[0]
    [found] = zxingcpp.read_barcodes(page.render(scale=DPI / 72).to_pil())
    digits = found.bytes.decode()
    # Issuer, client code, invoice 1, first issue, 60 days after 30 April, no stamp, 5,442 yen.
    assert digits[:-1] == "9191234500001000000000001000002606290005442"
    assert (barcode.is_valid(digits), found.symbology_identifier) == (True, "]C1")  # GS1-128
    box = found.position
    assert (box.top_right.x - box.top_left.x) / MM + 2 * 2.5 <= 60
    assert (box.bottom_left.y - box.top_left.y) / MM >= 10


@pytest.mark.parametrize(
    ("gas", "service", "stamp"),
    [(4969, 50_029, "0"), (4969, 50_030, "1"), (4969, 295_031, "1"), (4969, 295_032, None)],
)
def test_the_stamp_flag_and_the_highest_amount(office, gas, service, stamp):
    contract = office.contract(payment_method="slip")
    contract.services.create(name="保守", yen=service, starts_on=contract.start_date)
    office.read("02-10 1030")
    assert office.bill("02-10")[0]["total"] == gas + service
    assert (Slip.objects.get().barcode[36:37] or None) == stamp
    if stamp is None:
        assert "お振込先：みずほ" in pdf_pages(printed(office, "02-10")[0])[0]


def test_the_days_paper_is_in_postal_order_and_is_printed_once(office):
    office.first_bill(place=1, postal_code="371-0000", name="前橋 一")
    office.first_bill(place=2, method="card", name="紙 不要")
    office.first_bill(
        place=3, method="card", postal_code="150-0000", paper_notice="yes", name="案内 三"
    )
    office.first_bill(place=4, method="card", postal_code="100-0000", email="", name="無 四")
    office.first_bill(CI, place=5, name="電気 合算")
    office.first_bill(place=6, postal_code="200-0000", name="支払 済")
    office.pay("02-10", 4969, place=6)
    [batch] = printed(office, "03-01")
    pages = pdf_pages(batch)
    assert [page.splitlines()[0].strip() for page in pages[::2]] == [
        "〒100-0000",
        "〒150-0000",
        "〒200-0000",
        "〒371-0000",
    ]
    assert ["払込受領証" in page for page in pages[::2]] == [False, False, False, True]
    assert all("ガス料金ご請求書" in page for page in pages[1::2])
    assert (printed(office, "03-01"), printed(office, "03-02")) == ([batch], [])


def test_the_longest_address_fits_the_envelopes_window(office):
    office.first_bill(name="名" * 60, address="町" * 120)
    pdf = pypdfium2.PdfDocument(printed(office, "02-10")[0])
    # 20 to 110 mm from the left and 12 to 57 mm from the top, less 3 mm of play.
    left, right, top, bottom = (mm * 72 / 25.4 for mm in (23, 107, 297 - 15, 297 - 54))
    window = "".join(pdf[0].get_textpage().get_text_bounded(left, bottom, right, top).split())
    assert (window, len(pdf)) == (f"〒105-0000{'町' * 120}{'名' * 60}様", 2)


def test_mail_that_has_failed_for_good_goes_by_post(office):
    office.first_bill(method="card")
    assert printed(office, "02-10") == []
    Delivery.objects.update(status="failed")
    assert len(printed(office, "02-11")) == 1


@pytest.mark.parametrize("header", [HEADER, ""], ids=["with a header", "without"])
def test_an_early_report_and_its_confirmation_are_one_payment(office, header):
    office.first_bill()
    returns(office, receipt("01"), header=header)
    assert (office.balances(), hasattr(Payment.objects.get(), "unconfirmed")) == ([0], True)
    returns(office, receipt("02"), receipt("01"), header=header)
    assert office.messages.endswith("1 added, 1 unchanged.\n")
    assert (office.owed(), hasattr(Payment.objects.get(), "unconfirmed")) == (0, False)


def test_a_file_saved_again_by_excel_counts_once(office):
    office.first_bill()
    returns(office, receipt("02"))
    returns(
        office, receipt("2", time="905").replace(",0010,", ",10,").replace(",0012345,", ",12345,")
    )
    assert office.owed() == 0


@pytest.mark.parametrize("files", [["01", "03"], ["03", "01"], ["03 01"], ["01", "03", "01 03"]])
def test_a_cancelled_payment_is_undone_in_whatever_order_it_comes(office, files):
    office.first_bill()
    for kinds in files:
        returns(office, *map(receipt, kinds.split()))
    assert (office.balances(), office.owed()) == ([4969], 4969)


def test_a_slip_paid_twice_becomes_credit_and_is_reported(office):
    office.first_bill()
    returns(office, receipt("02"), receipt("02", time="1800"))
    assert "Slips paid more than once, held for staff: 1" in office.messages
    assert (office.balances(), office.owed(), office.holds()[0][0]) == ([0], -4969, "payment")


def test_an_early_report_cannot_be_refunded(office, staff):
    office.first_bill()
    returns(office, receipt("02"), receipt("01", time="1800"))
    page = task(
        staff,
        Customer.objects.get(),
        "Refund credit",
        amount=4969,
        reason="Paid twice",
        **TYPED_ACCOUNT,
    )
    assert "0 yen of confirmed credit" in words(page)


def test_an_unknown_barcode_is_queued_until_it_is_cancelled(office):
    returns(office, receipt("01", code=PUBLISHED[0]))
    assert UnmatchedMoney.objects.get().is_open
    returns(office, receipt("03", code=PUBLISHED[0]))
    assert (UnmatchedMoney.objects.get().is_open, office.invoices()) == (False, [])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (lambda: [receipt("02", amount=1)], "The barcode is for 4969 yen"),
        (lambda: [receipt("02", code=PUBLISHED[0][:-1] + "4")], "right check digit"),
        (lambda: [receipt("02", time="2561")], "not a time of day"),
        (lambda: [receipt("")], "種別"),
        (lambda: [receipt("02"), receipt("03")], "both confirmed and cancelled"),
    ],
)
def test_bad_rows_are_named(office, rows, cause):
    office.first_bill()
    with pytest.raises(CommandError, match="Nothing was stored"):
        returns(office, *rows())
    assert (cause in office.messages, office.owed()) == (True, 4969)


def test_a_lost_slip_is_reissued_free_for_what_is_left_and_the_old_one_still_counts(
    office, household, travel
):
    travel("04-20")
    office.first_bill(DOCOMO)
    assert household.get("/my/invoices/00000001/slip/").getvalue().startswith(b"%PDF")
    office.pay("04-10", 1442)
    assert "Download the slip" not in words(household.get("/my/invoices/00000001/"))
    for _click in range(2):
        page = household.post("/my/invoices/00000001/slip/", follow=True)
    assert "Download the slip (4,000 yen)" in words(page)
    _old, new = Slip.objects.order_by("pk")
    assert (new.barcode[29], office.balances()) == ("1", [4000])
    returns(office, receipt("02").replace("202603", "202605"))
    assert office.owed() == -1442


def test_a_debit_that_is_yet_to_come_cannot_be_swapped_for_a_free_slip(office, household, travel):
    travel("04-20")
    office.first_bill(DOCOMO, method="debit")
    household.post("/my/invoices/00000001/slip/")
    assert not Slip.objects.exists()


def test_a_slip_settles_its_own_invoice_while_an_older_one_is_not_yet_due(office):
    office.first_bill(method="debit")
    office.first_bill(place=2, customer_number="10000000001", email="customer1@example.com")
    returns(office, receipt("02"))
    assert office.balances() == [4969, 0]


def test_a_cancellation_follows_money_that_staff_have_moved(office, staff):
    office.first_bill()
    other = office.contract(2).customer
    returns(office, receipt("01"))
    task(
        staff,
        Payment.objects.get(),
        "Reverse this payment",
        requeue="on",
        reason="Paid for a neighbour",
    )
    task(staff, UnmatchedMoney.objects.get(), "Credit it to a customer", customer=other.pk)
    returns(office, receipt("03"))
    assert (office.balances(), office.owed(2)) == ([4969], 0)


def test_no_slip_is_sent_for_what_the_electricity_bill_is_collecting(office, staff, travel):
    travel("03-05")
    office.first_bill(CI)
    assert "with another bill" in words(
        submit(staff, task(staff, Invoice.objects.get(), "Send a new slip"))
    )


def test_paying_both_the_slip_and_its_reminder_is_reported(office):
    office.first_bill()
    chase(on("03-17"))
    returns(office, *(receipt("02", code=slip.barcode) for slip in Slip.objects.all()))
    assert (office.owed(), len(office.reports())) == (-4969, 1)


@pytest.mark.parametrize(("answer", "credit"), [("02", 123_000), ("03", 0)])
def test_an_unknown_early_report_is_not_paid_out_until_it_is_confirmed(
    office, staff, answer, credit
):
    customer = office.contract().customer
    returns(office, receipt("01", code=PUBLISHED[0]))
    money = UnmatchedMoney.objects.get()
    offered = words(staff.get(change_page(money)))
    assert "Credit it to a customer" in offered
    assert "Book it as sent back" not in offered
    with pytest.raises(BillingError, match="may yet cancel"):
        send_back(money, on("03-06"))
    match(money, customer, on("03-06"))
    assert refundable(customer, on("03-06")) == 0
    returns(office, receipt(answer, code=PUBLISHED[0]))
    assert refundable(customer, on("03-06")) == credit


def test_a_real_time_notice_and_its_later_reports_are_one_payment(office):
    office.first_bill()
    returns(office, receipt("81"))
    assert office.balances() == [0]
    returns(office, receipt("01"), receipt("02"))
    assert (Payment.objects.count(), refundable(Customer.objects.get(), on("03-06"))) == (1, 0)


def test_a_postal_transfer_pays_its_slip_and_an_unknown_kind_goes_to_staff(office):
    office.first_bill()
    office.first_bill(place=2)
    first, second = Slip.objects.order_by("pk").values_list("barcode", flat=True)
    undated = f"{first[:30]}999999{first[36:43]}"
    rows = (
        receipt("12", "0000", undated + barcode.check_digit(undated)),
        receipt("22", "0000", second, 4000),
    )
    for _twice in range(2):
        returns(office, *rows)
    assert (office.balances(), UnmatchedMoney.objects.count()) == ([0, 4969], 0)
    assert Payment.objects.filter(unconfirmed=None).count() == 1
    assert "4,000 yen on 2026-03-05 for invoice 00000002" in str(Hold.objects.get())
