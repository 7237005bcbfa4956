import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

from billing.collecting.methods.choosing import activate, choose_method
from billing.models import (
    Company,
    Contract,
    DebitBatch,
    NewBranch,
    Notice,
    Payment,
    PaymentMethod,
    PaymentRequest,
    Slip,
)
from billing.rules.errors import BillingError
from billing.toolkit.banks import directory
from billing.toolkit.banks.japan_post import post_account
from billing.toolkit.banks.kana import bank_kana, cut_to_fit
from portal.demo.outside import bank_result
from tests.clerk import confirmed, reread, submit, task, words
from tests.office import BANK_ACCOUNT, BUSINESS, CI, DOCOMO, lines, on


def records(content):
    return content.decode("cp932").split("\r\n")[:-1]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("やまだ　しょうこ", "ﾔﾏﾀﾞ ｼﾖｳｺ"),
        ("ﾊｯﾄﾘ ｷｮｰｺ", "ﾊﾂﾄﾘ ｷﾖ-ｺ"),
        ("ジョン・ヴァン―ピー", "ｼﾞﾖﾝ.ｳﾞｱﾝ-ﾋﾟ-"),
        ("カヲル ヰヱ ｦ", "ｶｵﾙ ｲｴ ｵ"),
        ("カ）ａｂｃ１２", "ｶ)ABC12"),
        ("カ゛ス ハ\u309aン", "ｶﾞｽ ﾊﾟﾝ"),
    ],
)
def test_bank_kana(typed, expected):
    assert bank_kana(typed) == expected


def test_names_that_no_bank_takes_are_refused_and_long_ones_keep_their_marks():
    with pytest.raises(BillingError, match="'山'"):
        bank_kana("山田")
    assert [cut_to_fit("ｱｶﾞｻ", width) for width in (2, 3)] == ["ｱ", "ｱｶﾞ"]


@pytest.mark.parametrize(
    "query", ["0005", "５", "三菱UFJ銀行", "三菱ｕｆｊ", "みつびしゆーえふじえいぎんこう"]
)
def test_a_bank_is_found_as_people_write_it(db, query):
    assert directory.find_banks(query)[0].code == "0005"


def test_japan_post_numbers():
    usual, giro = post_account("10530", "12345671"), post_account("00120", "123456")
    assert (usual.transfer_branch, usual.account_type, usual.account_number) == (
        "058",
        "1",
        "1234567",
    )
    assert (giro.transfer_branch, giro.account_type, giro.account_number) == ("019", "2", "0123456")
    for symbol, number in (("10531", "11"), ("10530", "12345678"), ("1053", "11")):
        with pytest.raises(BillingError):
            post_account(symbol, number)


def test_the_request_follows_the_layout_to_the_byte(office):
    office.first_bill(method="debit")
    content = office.request_debits("03-12")
    reference = f"{DebitBatch.objects.get().pk:08}{PaymentRequest.objects.get().pk:012}"
    assert len(content) == 4 * 122
    assert records(content) == [
        f"19100000012345{'ﾀﾈﾋﾞﾐﾎﾝｶﾞｽ(ｶ':40}03120001{'ﾐｽﾞﾎ':15}001{'ﾄｳｷﾖｳ':15}10000000{'':17}",
        f"20005{'ﾐﾂﾋﾞｼﾕ-ｴﾌｼﾞｴｲ':15}001{'ﾎﾝﾃﾝ':15}    17654321"
        f"{'ﾐﾎﾝ ｼﾖｳｼﾞ':30}00000049691{reference}0{'':8}",
        f"8000001000000004969{'0' * 36}{'':65}",
        f"9{'':119}",
    ]


def test_only_unpaid_debit_invoices_that_are_due_are_requested(office):
    office.first_bill(method="debit")
    office.first_bill(method="debit", place=2)
    office.first_bill(method="slip", place=3)
    office.first_bill(CI, method="debit", place=4)
    office.first_bill(method="debit", place=5, **dict.fromkeys(BANK_ACCOUNT, ""))
    office.pay("03-01", 4969)
    office.pay("03-01", 969, place=2)
    assert len(records(office.request_debits("03-11"))) == 3
    header, debit, *_rest = records(office.request_debits("04-04"))
    assert (header[54:58], debit[80:90], len(_rest)) == ("0406", "0000004000", 2)
    assert "no account that the bank can take: 00000005" in office.messages


def test_an_invoice_is_never_in_two_open_requests(office):
    office.first_bill(method="debit")
    first = office.request_debits("03-12")
    assert len(records(office.request_debits("03-13"))) == 3
    path = office.folder / "again.txt"
    office.command("export_debits", "--batch", DebitBatch.objects.get().pk, "--output", path)
    assert path.read_bytes() == first
    twin = PaymentRequest.objects.get()
    twin.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        twin.save()


def test_nothing_is_requested_if_the_file_cannot_be_written_or_the_codes_are_missing(office):
    office.first_bill(method="debit")
    with pytest.raises(CommandError, match="No such file"):
        office.command("export_debits", "--output", office.folder / "nowhere" / "file")
    Company.objects.update(debit_client_code="")
    with pytest.raises(CommandError, match="debit client code"):
        office.request_debits("03-12")
    assert not PaymentRequest.objects.exists()


@pytest.mark.parametrize(
    "resave",
    [
        lambda content: content,
        lambda content: content.replace(b"\r\n", b"\n"),
        lambda content: content.replace(b"\r\n", b"") + b"\x1a",
    ],
    ids=["CRLF", "LF", "no line ends"],
)
def test_a_result_loaded_twice_counts_once(office, resave):
    office.first_bill(method="debit")
    office.first_bill(DOCOMO, method="debit", place=2)
    result = bank_result(office.request_debits("04-30"), {1: "1"})
    office.answer_debits(resave(result), "05-07")
    assert "1 paid, for 4,969 yen; 1 failed; 0 unchanged" in office.messages
    office.answer_debits(result, "05-08")
    assert "0 paid, for 0 yen; 0 failed; 2 unchanged" in office.messages
    assert office.balances() == [0, 4969, 473]
    assert str(Payment.objects.get().day) == "2026-04-30"


def test_one_file_may_answer_several_requests(office):
    office.first_bill(method="debit")
    office.first_bill(DOCOMO, method="debit", place=2)
    march, april = (bank_result(office.request_debits(day), {}) for day in ("03-12", "04-30"))
    office.answer_debits(march[:-122] + april, "05-07")
    assert office.balances() == [0, 0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda request, result: request, "This is a request"),
        (lambda request, result: result[:-244], "cut short"),
        (lambda request, result: result[:300], "has 56 bytes"),
        (lambda request, result: b"", "cut short"),
        (lambda request, result: result.decode("cp932").encode(), "just as the bank sent it"),
        (lambda request, result: result.replace(b"191", b"121", 1), "not of direct debits"),
        (lambda request, result: result.replace(b"4969", b"4970", 1), "the trailer gives amount"),
        (lambda request, result: result.replace(b"4969", b"4970"), "another amount"),
        (lambda request, result: result.replace(b"0312", b"0313"), "another day"),
        (lambda request, result: result.replace(b"496910", b"496919"), "no request of ours"),
        (lambda request, result: result.replace(b"4969", b"49x9", 1), "not a number"),
    ],
)
def test_a_bad_result_is_refused_whole(office, spoil, cause):
    office.first_bill(method="debit")
    request = office.request_debits("03-12")
    with pytest.raises(CommandError, match=cause):
        office.answer_debits(spoil(request, bank_result(request, {})), "03-16")
    assert (office.balances(), PaymentRequest.objects.get().status) == ([4969], "open")


def test_a_result_that_contradicts_the_stored_one_is_refused(office):
    office.first_bill(method="debit")
    request = office.request_debits("03-12")
    office.answer_debits(bank_result(request, {}), "03-16")
    with pytest.raises(CommandError, match="another result is stored"):
        office.answer_debits(bank_result(request, {0: "1"}), "03-16")


def test_a_failed_docomo_debit_goes_out_as_one_slip_with_both_fees(office, mailoutbox):
    office.first_bill(DOCOMO, method="debit")
    office.command("deliver")
    office.debit("04-30", "1")
    gas, fees = office.invoices()
    assert (gas["total"], lines(fees)) == (4969, [("issue_fee", 253), ("handling_fee", 220)])
    assert (Slip.objects.get().amount, fees["tax"]) == (5442, 43)
    assert len(records(office.request_debits("05-29"))) == 3
    office.command("deliver")
    mail = mailoutbox[-1]
    assert (len(mailoutbox), mail.attachments[0][0]) == (2, "invoice-00000002.pdf")
    assert "残高不足" in mail.body
    assert "お支払金額：5,442円" in mail.body
    office.read("03-10 1060")
    [next_month] = office.bill("05-01")
    assert (next_month["payment_method"], next_month["total"]) == ("debit", 4969)


def test_two_failed_invoices_share_a_slip_and_its_fees(office):
    office.first_bill(DOCOMO, method="debit")
    office.read("03-10 1060")
    office.bill("05-01")
    office.debit("06-01", "1", "1")
    assert (office.balances(), Slip.objects.get().amount) == ([4969, 4969, 473], 10_411)


def test_a_missed_debit_puts_the_55_yen_back_on_the_next_bill(office):
    assert office.first_bill(BUSINESS, method="debit", option="debit")["total"] == 4914
    office.debit("03-12", "1")
    assert Slip.objects.get().amount == 4914  # Tokyo Gas has no slip fees
    office.read("03-10 1060")
    assert lines(office.bill("03-16")[0]) == [("gas", 4914), ("debit_clawback", 55)]
    assert office.pending_corrections() == 0


def test_a_closed_account_is_not_asked_again(office):
    office.first_bill(DOCOMO, method="debit")
    office.debit("04-29", "2")  # nothing is due yet
    office.debit("04-30", "2")
    office.read("03-10 1060")
    assert lines(office.bill("05-01")[0]) == [
        ("gas", 4969),
        ("issue_fee", 253),
        ("handling_fee", 220),
    ]
    assert "この口座はお使いいただけない" in Notice.objects.get().body


def test_a_debit_that_we_stopped_costs_nothing_and_an_unknown_code_is_reviewed(office):
    office.first_bill(DOCOMO, method="debit")
    office.debit("04-30", "8")
    assert (office.balances(), office.reports()) == ([4969], [])
    office.debit("05-11", "X")
    assert (office.balances(), office.reports()) == ([4969, 473], [("payment", "05-11")])


def test_a_failure_costs_nothing_if_the_bill_was_paid_meanwhile(office):
    office.first_bill(DOCOMO, method="debit")
    request = office.request_debits("04-30")
    office.pay("04-28", 4969)
    office.answer_debits(bank_result(request, {0: "1"}), "05-07")
    assert (office.balances(), office.notices()) == ([0], [])


def test_a_later_debit_settles_the_older_debt_first(office):
    office.first_bill(method="debit")
    office.debit("03-12", "1")
    office.read("03-10 1040")
    office.bill("03-16")
    office.debit("04-09")
    assert office.balances() == [4969 - 2212, 2212]
    assert len(records(office.request_debits("04-30"))) == 3


def test_the_new_code_and_japan_post_branch(office, staff, travel):
    def next_debit(read, billed_on, due_on):
        office.read(read)
        office.bill(billed_on)
        request = office.request_debits(due_on)
        office.answer_debits(bank_result(request, {}), due_on)
        debit = records(request)[1]
        return debit[1:5], debit[20:23], debit[43:50], debit[90]

    office.contract(payment_method="debit", **BANK_ACCOUNT)
    assert next_debit("02-10 1030", "02-10", "03-12") == ("0005", "001", "7654321", "1")
    assert next_debit("03-10 1060", "03-12", "04-09") == ("0005", "001", "7654321", "0")
    travel("04-10")
    account = {"symbol": "１０５３０", "number": "12345671", "account_holder": "みほん"}
    submit(staff, task(staff, Contract.objects.get(), "Enter a Japan Post account", **account))
    task(staff, PaymentMethod.objects.get(starts_on=None), "Confirm that it is set up")
    assert next_debit("04-10 1090", "04-11", "05-11") == ("9900", "053", "1234567", "2")
    Company.objects.update(japan_post_branch="transfer")
    assert next_debit("05-10 1120", "05-11", "06-09") == ("9900", "058", "1234567", "0")
    with connection.cursor() as cursor:
        cursor.execute("SELECT * FROM billing_paymentmethod")
        assert "1234567" not in str(cursor.fetchall())


def test_a_clerk_runs_the_debits_from_the_admin(office, staff, travel):
    travel("03-05")
    office.first_bill(method="debit")
    preview = task(staff, DebitBatch, "Make a request file", day="2026-03-12")
    assert "March 12, 2026: 1, for 4,969 yen" in words(preview)
    assert not DebitBatch.objects.exists()
    submit(staff, preview)
    assert "not downloaded yet" in words(
        task(staff, DebitBatch, "Make a request file", day="2026-03-12")
    )
    task(staff, DebitBatch.objects.get(), "Withdraw this request", reason="Never sent")
    confirmed(staff, DebitBatch, "Make a request file", day="2026-03-13")
    request = staff.get(
        f"/admin/billing/debitbatch/{DebitBatch.objects.latest('pk').pk}/download/"
    ).getvalue()
    assert "7654321" not in staff.get("/admin/billing/debit/").text

    def upload(content):
        return words(
            task(
                staff, DebitBatch, "Import the bank's result", file=SimpleUploadedFile("r", content)
            )
        )

    assert "This is a request" in upload(request)
    assert "has not come yet" in upload(bank_result(request, {}))
    travel("03-17")
    assert "Paid: 1, for 4,969 yen" in upload(bank_result(request, {}))
    assert office.balances() == [0]


def test_a_failed_debit_of_a_correction_costs_no_fees(office, staff, travel):
    office.first_bill(DOCOMO, "debit")
    office.debit("04-30")
    travel("05-07")
    reread(staff, 1031)  # 5,100 yen
    office.debit("06-01", "1")
    assert (len(office.invoices()), Slip.objects.get().amount) == (2, 131)


def test_a_bill_issued_on_the_day_that_the_account_is_found_closed_gets_a_slip(office):
    office.first_bill(DOCOMO, "debit")
    office.answer_debits(bank_result(office.request_debits("04-30"), {0: "2"}), "05-01")
    office.read("03-10 1060")
    for _twice in range(2):
        office.command("run_daily", "--date", on("05-01"))
    assert [slip.amount for slip in Slip.objects.order_by("pk")] == [5442, 5442]


def test_a_closed_account_takes_back_the_discount_of_each_bill_that_it_leaves_undebited(office):
    office.first_bill(BUSINESS, "debit", option="debit")
    request = office.request_debits("03-12")
    office.read("03-10 1060")
    office.bill("03-10")
    office.answer_debits(bank_result(request, {0: "2"}), "03-13")
    assert office.unbilled() == [("debit_clawback", 55)] * 2


def test_an_earlier_account_does_not_stand_in_for_one_that_is_gone(office):
    office.first_bill(method="debit")
    details = BANK_ACCOUNT | {"account_number": "1111111"}
    new = PaymentMethod(contract=Contract.objects.get(), kind="debit", **details)
    activate(choose_method(new, on("02-15")), on("03-01"))
    office.read("03-10 1060")
    office.bill("03-10")
    office.debit("03-12", "2")
    assert [slip.invoice.number for slip in Slip.objects.order_by("pk")] == [1, 2]


def test_a_new_branch_may_not_contradict_the_directory(staff):
    def add(**values):
        branch = {"bank_code": "１", "bank_name": "みずほ銀行", "branch_name": "見本支店"} | values
        return words(submit(staff, "/admin/billing/newbranch/add/", **branch))

    assert "This code is that of みずほ" in add(bank_name="三井住友銀行", branch_code="000")
    assert "We have 東京営業部（001） already" in add(branch_code="1")
    add(branch_code="０００")
    assert [*NewBranch.objects.values_list("bank_code", "branch_code")] == [("0001", "000")]
