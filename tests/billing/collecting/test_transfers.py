"""Bank statements: their formats, and who paid."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from billing.collecting.transfers.names import name_key
from billing.models import Company, Customer, Payment, UnmatchedMoney
from tests.bank import load, zengin
from tests.clerk import select, submit, task, words

HANAKO, STRANGER = "ﾐﾎﾝ ﾊﾅｺ", "ﾖｿﾉ ﾋﾄ"
LIST = "/admin/billing/unmatchedmoney/"


def counts():
    return Payment.objects.count(), UnmatchedMoney.objects.count()


@pytest.fixture(autouse=True)
def billed(office, travel):
    travel("03-31")
    office.first_bill(virtual_account="7000001")


@pytest.mark.parametrize(
    "content",
    [
        zengin("01", (5, 4969, HANAKO)),
        zengin("03", (4, -4969, HANAKO), (5, 4969, HANAKO), line_end=""),
        "1,03,0,080331,080301,080331,0005,,001,,000,1,1234567\n"
        f"2,1,080305,080305,1,11,4969,0,,,,,,,{HANAKO}\n8,1,4969,0,0\n9\n",
        f"取引日,入払区分,取引金額,振込依頼人名,摘要\n080304,2,4969,{HANAKO},\n080305,1,4969,{HANAKO},\n",
        "照会口座,番号,勘定日,（起算日）,出金金額（円）,入金金額（円）,残高（円）,取引区分,明細区分,摘要\n"
        f'本店 普通 1234567,1,2026年3月5日,,,"4,969","9,969",振込,,{HANAKO}\n',
        "口座：見本\n取引日,入出金区分,取引内容,送金人名等,取引金額,現在（貸付）高\n"
        f"20260306,払出,送金,{HANAKO},100,9869\n20260305,受入,振込,{HANAKO},4969,9969\n",
        "取引日,入出金明細ＩＤ,受入金額（円）,払出金額（円）,詳細１,詳細２,現在（貸付）高\n"
        "20260305,1,4969,,振込,ミホン　ハナコ,9969\n",
        "取引日,入出金(円),取引後残高(円),入出金内容\n"
        "20260304,-10,5000,x\n20260305,4969,9969,ミホン ハナコ\n",
        "操作日(年),操作日(月),操作日(日),操作時刻(時),取引順番号,摘要,お支払金額,お預り金額,残高,メモ\n"
        "2026,3,5,9,1,振込 ミホン ハナコ,,4969,9969,\n",
        f"日付,摘要,入金金額,出金金額,残高,メモ\n20260305,ﾌﾘｺﾐ {HANAKO},4969,,9969,\n",
    ],
    ids=[
        "01",
        "03",
        "03 as CSV",
        "MUFG",
        "ANSER",
        "Yucho Biz",
        "Yucho",
        "Rakuten",
        "PayPay",
        "GMO",
    ],
)
def test_each_format_pays_the_bill_once(office, content):
    for _twice in range(2):
        load(office, content)
    assert (counts(), office.balances(), str(Payment.objects.get().day)) == (
        (1, 0),
        [0],
        "2026-03-05",
    )


@pytest.mark.parametrize(
    ("row", "is_sure"),
    [
        ((5, 1000, STRANGER, "0017000001"), True),
        ((5, 1000, f"10000000001 {STRANGER}"), True),
        ((5, 4529, HANAKO), False),
        ((5, 4969, "ﾐﾎﾝ ﾀﾛｳ"), False),
    ],
)
def test_only_what_is_sure_is_matched(office, row, is_sure):
    load(office, zengin("03", row))
    assert counts() == (is_sure, not is_sure)


def test_a_name_that_two_customers_share_goes_to_staff_with_the_likelier_first(office):
    office.contract(2)
    load(office, zengin("01", (5, 4969, HANAKO)))
    assert [(name[:11], why) for _pk, name, why in UnmatchedMoney.objects.get().suggestions] == [
        ("10000000001", "name_and_amount"),
        ("10000000002", "name"),
    ]


def test_overlapping_statements_count_once_and_equal_transfers_twice(office):
    twin = (5, 4969, HANAKO)
    load(office, zengin("01", twin))
    load(office, zengin("03", (4, 100, STRANGER), twin, twin))
    load(office, zengin("01", twin, twin, (6, 100, STRANGER)))
    assert (counts(), office.balances()) == ((1, 3), [0])


def test_one_click_places_the_money_and_the_payer_is_known_from_then_on(office, staff):
    load(office, zengin("01", (5, 4969, "ﾐﾎﾝ ﾀﾛｳ")))
    form = select(staff.get(LIST), "#changelist-form")[0]
    button = form.css_first("button[formaction]").attrs
    hidden = [each.attrs for each in form.css("[type=hidden]")]
    posted = {each["name"]: each["value"] for each in (*hidden, button)}
    assert staff.post(button["formaction"], posted).url == LIST
    load(office, zengin("01", (20, 123, "3 ﾐﾎﾝﾀﾛｳ")))
    assert office.owed() == -123


def test_a_payer_who_is_confirmed_is_suggested_for_their_other_transfers(office, staff):
    load(office, zengin("01", (5, 1000, STRANGER), (6, 1000, STRANGER)))
    first, second = UnmatchedMoney.objects.order_by("day")
    assert second.suggestions == []
    customer = Customer.objects.get()
    task(staff, first, "Credit it to a customer", customer=customer.pk, remembers="on")
    second.refresh_from_db()
    assert second.suggestions == [[customer.pk, str(customer), "known"]]


def test_lump_sums_are_no_customers_payment(office, staff):
    load(office, zengin("03", (5, 4969, "ｺｳｻﾞﾌﾘｶｴ"), (6, 50000, "ｶ)ﾐﾎﾝﾍﾟｲ")))
    assert (counts(), "no customer's payment: 4969" in office.messages) == ((0, 1), True)
    assert "1 added, 0 unchanged" in office.messages
    money = UnmatchedMoney.objects.get()
    Company.objects.update(approval_above=100_000)
    task(staff, money, "It is no customer's money", reason="Agent", remembers="on")
    load(office, zengin("03", (20, 70000, "ﾐﾎﾝﾍﾟｲ(ｶ")))
    assert (counts(), office.balances()) == ((0, 1), [4969])


def test_a_transfer_that_the_bank_cancels_waits_for_staff(office):
    load(
        office,
        f"勘定日,出金,入金,明細区分,摘要\n20260305,,4969,,{HANAKO}\n20260305,,4969,取消,{HANAKO}\n",
    )
    assert (counts(), "The bank cancelled 4969" in office.messages) == ((0, 1), True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zengin("01", (5, 4969, HANAKO))[:404], "cut short"),
        (zengin("01", (5, 4969, HANAKO)).replace(b"4969", b"4968", 1), "Record 3: The totals"),
        (zengin("01", (32, 4969, HANAKO)), "Record 2: '080332' is no day"),
        ("日付,入金,残高\n20260305,10,110\n20260306,10,130\n", "balance in row 3"),
        ("日付,摘要,入金,残高\n20260305,x,10,110\n20260306,x,,120\n", "balance in row 3"),
        ("日付,摘要\n20260305,x\n", "no column of amounts"),
    ],
    ids=range(6),
)
def test_a_damaged_statement_is_refused_whole(office, content, cause):
    with pytest.raises(CommandError, match=cause):
        load(office, content)
    assert counts() == (0, 0)


def test_a_clerk_checks_a_statement_and_then_imports_it(office, staff):
    upload = SimpleUploadedFile("bank.txt", zengin("03", (5, 4969, HANAKO)))
    checked = task(staff, Payment, "Import a bank statement", file=upload)
    assert "waiting for you to confirm" in words(checked)
    assert ("ミホン ハナコ" in checked.text, counts()) == (True, (0, 0))
    submit(staff, checked)
    assert office.balances() == [0]


@pytest.mark.parametrize(
    "name",
    ["ｶ)ﾐﾎﾝｼﾖｳｼﾞ", "ミホンショウジ（カ", "かぶしきがいしゃ みほん・しょうじ", "振込 12 ﾐﾎﾝ(ｶ)ｼﾖｳｼﾞ"],
)
def test_a_companys_name_is_the_same_however_it_is_written(name):
    assert name_key(name) == "ミホンシヨウジ"


def test_of_two_similar_names_the_same_family_name_is_suggested_first(office):
    for place, kana in enumerate(("イノウエ ハナコ", "ウエダ サブロウ"), start=8):
        office.first_bill(place=place, name_kana=kana)
    load(office, zengin("01", (5, 4969, "ｲﾉｳｴ ﾀﾛｳ")))
    [(first, _name, _clue), *_rest] = UnmatchedMoney.objects.get().suggestions
    assert Customer.objects.get(pk=first).name_kana == "イノウエ ハナコ"


def test_a_wrong_match_that_is_reversed_is_forgotten_and_suggested_afresh(office, staff):
    office.contract(2, name_kana="ミホン タロウ")
    right, wrong = Customer.objects.order_by("pk")
    load(office, zengin("01", (5, 4000, HANAKO)))
    task(staff, UnmatchedMoney.objects.get(), "Credit it to a customer", customer=wrong.pk)
    task(staff, Payment.objects.get(), "Reverse this payment", requeue="on", reason="Wrong")
    again = UnmatchedMoney.objects.latest("pk")
    assert (again.payer, [each[0] for each in again.suggestions]) == ("ミホン ハナコ", [right.pk])
    load(office, zengin("01", (20, 123, HANAKO)))
    assert office.owed(2) == 0
    task(staff, again, "Credit it to a customer", customer=right.pk)
    load(office, zengin("01", (21, 100, HANAKO)))
    assert office.owed() == 869


def test_what_is_no_customers_money_is_not_called_a_refund(office, staff):
    load(office, zengin("03", (4, -500, STRANGER), (6, 900_000, STRANGER)))
    assert "Withdrawals, left out: 1." in office.messages
    Company.objects.update(needs_second_person=True)
    task(staff, UnmatchedMoney.objects.get(), "It is no customer's money", reason="Agent")
    asked = words(staff.get("/admin/billing/approval/"))
    assert ("Take 900,000 yen off the list" in asked, "ヨソノ ヒト" in asked) == (True, True)
