"""No line of a statement is lost, counted twice or given to a stranger. The people are invented.

Customers A and B each owe 4,969 yen, for 30 m³ billed on 10 February and due on 12 March.
"""

from itertools import permutations
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import connection, transaction

from billing.collecting.payments import unmatched
from billing.collecting.transfers import importer
from billing.collecting.transfers.matching import Payers
from billing.collecting.transfers.models import BankStatement, StatementLayout, StatementLine
from billing.collecting.transfers.states import states_of
from billing.issuing.deposits.holding import take_deposit
from billing.models import Contract, Customer, KnownPayer, Payment, UnmatchedMoney
from tests.bank import download, load, zengin
from tests.clerk import change_page, confirmed, link, select, submit, task, words
from tests.office import on

A, B, AOKI, ISHII, AGENT = "10000000001", "10000000002", "ｱｵｷ ﾊﾙｶ", "ｲｼｲ ｹﾝﾀ", "ｶ)ﾐﾎﾝｶﾝﾘ"
MONEY, LINES = "/admin/billing/unmatchedmoney/", "/admin/billing/statementline/"
FOR_A = f"2026/03/02,ﾌﾘｺﾐ {A} {AGENT},,4969,4969"
FOR_B = f"2026/03/02,ﾌﾘｺﾐ {B} {AGENT},,4969,9938"
FROM_A = f"2026/03/02,ﾌﾘｺﾐ {AOKI},,4969,4969"
NO_BALANCE = "日付,摘要,入金"


@pytest.fixture(autouse=True)
def billed(office, travel):
    travel("03-31")
    office.first_bill(name="青木 遥", name_kana="アオキ ハルカ", virtual_account="7000001")
    office.first_bill(
        place=2, name="石井 健太", name_kana="イシイ ケンタ", virtual_account="7000002"
    )


def owed(office):
    office.command("check_books")
    return office.owed(1), office.owed(2)


def doubts():
    return [money.doubt for money in unmatched.waiting().order_by("pk")]


def states():
    return [status.state for status in states_of([*StatementLine.objects.order_by("pk")])]


def click(staff, page, label=""):
    """Press the first button in a list's rows that has these words."""
    form = select(staff.get(page), "#changelist-form")[0]
    button = next(each for each in form.css("button[formaction]") if label in each.text()).attrs
    posted = {
        e["name"]: e["value"] for e in (*(h.attrs for h in form.css("[type=hidden]")), button)
    }
    return staff.post(button["formaction"], posted, follow=True)


def customer(number):
    return Customer.objects.get(number=number)


@pytest.mark.parametrize(
    "files",
    [
        [download(FOR_A), download(FOR_B)],
        [download(FOR_A), download(FOR_B, FOR_A), download(FOR_A, FOR_B)],
        [zengin("01", (2, 4969, AGENT, code)) for code in ("7000001", "7000002")],
        [download(FOR_A), zengin("03", (2, 4969, f"{B} {AGENT}"), (2, 4969, f"{A} {AGENT}"))],
    ],
    ids=["only what is new", "newest first", "codes", "two formats"],
)
@pytest.mark.parametrize("step", [1, -1])
def test_an_agents_two_transfers_each_count_once(office, files, step):
    for file in files[::step] * 2:
        load(office, file)
    assert (owed(office), doubts(), BankStatement.objects.count()) == ((0, 0), [], len(files))


def test_a_balance_tells_equal_transfers_apart(office):
    first, second = FOR_A, FOR_A.replace("4969,4969", "4969,9938")
    for rows in ([first], [second], [second, first]):
        load(office, download(*rows))
    assert (owed(office), doubts()) == ((-4969, 4969), [])


def test_the_opening_balance_of_a_zengin_file_does_so_too(office):
    file = zengin("03", (2, 4969, f"{A} {AOKI}"))
    for opening in (0, 4969, 0):
        load(office, file[:113] + f"1 {opening:014}".encode() + file[129:])
    assert (owed(office), doubts()) == ((-4969, 4969), [])


@pytest.mark.parametrize(
    "files",
    [
        [zengin("01", (2, 4969, AOKI), first_number=number) for number in (1, 2)],
        [
            download("2026/03/02,ｺｳｻﾞﾌﾘｶｴ,9", f"2026/03/02,{AOKI},4969", headings=NO_BALANCE),
            download(f"2026/03/02,{AOKI},4969", headings=NO_BALANCE),
        ],
        [zengin("01", (2, 4969, AOKI)), download("2026/03/02,ｱｵｷ ﾊﾙ,,4969,4969")],
    ],
    ids=["another number", "another place in the day", "a name cut short"],
)
def test_a_line_that_may_be_known_is_asked_about_once(office, staff, files):
    for file in files:
        load(office, file)
    assert (owed(office), doubts()) == ((0, 4969), ["may_repeat"])
    click(staff, MONEY, "imported before")
    for file in files:
        load(office, file)
    assert (owed(office), doubts(), states()[-1]) == ((0, 4969), [], "same")


def test_a_wrong_answer_is_mended_by_the_whole_days_statement(office, staff):
    row = (2, 4969, f"{A} {AOKI}")
    load(office, zengin("01", row))
    load(office, zengin("01", row, first_number=2))
    click(staff, MONEY, "imported before")
    load(office, zengin("01", row, row))
    assert (owed(office), doubts()) == ((-4969, 4969), [])


def test_pieces_and_the_whole_month_agree_in_any_order(office):
    rows = [f"2026/03/{day:02},{A} ｱｵｷ,{yen}" for day, yen in ((2, 1), (3, 2), (3, 4), (4, 8))]
    for order in permutations([rows[:2], rows[2:3], rows[3:], rows]):
        with transaction.atomic():
            for piece in order:
                load(office, download(*piece, headings=NO_BALANCE))
            assert (office.owed(), doubts()) == (4969 - 15, [])
            transaction.set_rollback(True)


def test_a_file_that_names_no_account_may_be_of_any(office):
    load(office, zengin("03", (2, 4969, f"{A} {AOKI}")).replace(b"1234567", b"7777777"))
    load(office, download(f"2026/03/02,ﾌﾘｺﾐ {A} {AOKI},,4969,4969"))
    assert owed(office) == (0, 4969)
    load(office, zengin("03", (2, 4969, f"{A} {AOKI}")))
    assert owed(office) == (-4969, 4969)


def test_a_statement_that_arrives_meanwhile_is_not_counted_again(office, monkeypatch):
    store = importer.Plan.store

    def overtaken(plan, today):
        monkeypatch.undo()
        load(office, download(FOR_A))
        return store(plan, today)

    monkeypatch.setattr(importer.Plan, "store", overtaken)
    load(office, download(FOR_A, FOR_B))
    assert (owed(office), states()) == ((0, 0), ["booked", "same", "booked"])


def test_payers_are_looked_for_outside_the_transaction(office, staff, monkeypatch):
    suggest, depths = Payers.suggest, []

    def watched(payers, line):
        depths.append(len(connection.atomic_blocks))
        return suggest(payers, line)

    monkeypatch.setattr(Payers, "suggest", watched)
    load(office, download("2026/03/02,ﾖｿﾉ ﾋﾄ,,1,1"))
    upload = SimpleUploadedFile("bank.csv", download("2026/03/03,ﾖｿﾉ ﾋﾄ,,1,2"))
    submit(staff, task(staff, BankStatement, "Import a bank statement", file=upload))
    assert (depths, len(doubts())) == ([len(connection.atomic_blocks)] * 3, 2)


def test_a_number_that_contradicts_the_name_waits_with_both_suggested(office, staff):
    load(office, download(f"2026/03/02,ﾌﾘｺﾐ {B} {AOKI},,4969,4969"))
    suggested = [(name[:11], why) for _pk, name, why in UnmatchedMoney.objects.get().suggestions]
    assert (owed(office), doubts()) == ((4969, 4969), ["disagrees"])
    assert suggested == [(A, "name_and_amount"), (B, "number")]
    click(staff, MONEY)
    assert owed(office) == (0, 4969)


@pytest.mark.parametrize("payer", [f"202602 {AOKI}", "202602 ﾖｿﾉ ﾋﾄ"])
def test_a_month_is_not_taken_for_a_customers_number(office, payer):
    Customer.objects.filter(number=B).update(number="202602")
    load(office, download(f"2026/03/02,ﾌﾘｺﾐ {payer},,4969,4969"))
    assert (Payment.objects.count(), doubts()) == (0, ["disagrees"])


def test_a_known_payer_who_pays_for_several_is_not_matched_by_name(office):
    KnownPayer.objects.create(name=AGENT, customer=customer(A))
    load(office, download(f"2026/03/02,10000000092 {AGENT},,4969,4969"))
    assert (owed(office), len(doubts())) == ((4969, 4969), 1)
    load(office, download(f"2026/03/03,{B} {AGENT},,100,5069"))
    load(office, download(f"2026/03/04,{AGENT},,4869,9938"))
    assert (owed(office), len(doubts())) == ((4969, 4869), 2)


@pytest.mark.parametrize(("payer", "left"), [(f"{A} ｶ)ｺｳﾌﾘｻｲｸﾙ", 0), ("ｶ)ｺｳﾌﾘｻｲｸﾙ", 4969)])
def test_a_name_that_only_resembles_an_agents_is_not_passed_over(office, payer, left):
    load(office, download(f"2026/03/02,ﾌﾘｺﾐ {payer},,4969,4969"))
    assert (office.owed(), states()) == (left, ["waiting" if left else "booked"])


@pytest.mark.parametrize("payer", [f"{A} {AOKI}", AOKI])
@pytest.mark.parametrize("step", [1, -1])
def test_a_transfer_entered_two_ways_waits_in_either_order(office, staff, payer, step):
    ways = [
        lambda: office.pay("03-04", 4969, "tel-1"),
        lambda: load(office, download(f"2026/03/02,ﾌﾘｺﾐ {payer},,4969,4969")),
    ][::step]
    for way in ways * 2:
        way()
    assert (owed(office), doubts()) == ((0, 4969), ["twin"])
    click(staff, MONEY)
    for way in ways:
        way()
    assert (owed(office), doubts(), states()) == ((0, 4969), [], ["same" if step > 0 else "booked"])

    task(staff, UnmatchedMoney.objects.get(), "Put it back on the list")
    assert "Put it back" not in words(staff.get(change_page(UnmatchedMoney.objects.earliest("pk"))))
    asked = click(staff, MONEY, "Credit it to")
    assert ("really paid twice" in words(asked), office.owed()) == (True, 0)
    submit(staff, asked)
    assert (owed(office), doubts(), states()) == ((-4969, 4969), [], ["booked"])


def test_one_entry_stands_for_one_line_and_next_months_is_no_twin(office, staff):
    office.pay("03-02", 4969, "tel-1")
    load(office, zengin("01", *[(day, 4969, f"{A} {AOKI}") for day in (2, 2, 30)]))
    click(staff, MONEY, "same money")
    assert select(staff.get(MONEY), "button[name=payment]") == []
    click(staff, MONEY)
    assert (owed(office), doubts()) == ((-2 * 4969, 4969), [])


def test_the_banks_number_finds_an_entry_whoever_paid(office, staff):
    task(
        staff,
        customer(A),
        "Record a payment",
        day="2026-03-02",
        amount=4969,
        reference="000041",
        reason="Phone",
    )
    load(office, zengin("01", (2, 4969, ISHII), first_number=41))
    assert (owed(office), doubts()) == ((0, 4969), ["twin"])
    click(staff, MONEY)
    assert (owed(office), doubts()) == ((0, 4969), [])


def test_the_clerks_form_asks_before_it_books_a_transfer_again(office, staff):
    load(office, download(FROM_A))
    entry = {"day": "2026-03-03", "amount": 4969, "reference": "tel", "reason": "Phone"}
    asked = task(staff, customer(A), "Record a payment", **entry)
    assert ("really paid twice" in words(asked), office.owed()) == (True, 0)


def test_an_entry_made_while_the_line_waits_is_found_when_it_is_placed(office, staff):
    load(office, download("2026/03/02,ﾖｿﾉ ﾋﾄ,,1000,1000"))
    office.pay("03-02", 1000, "tel-1")
    money, entered = UnmatchedMoney.objects.get(), Payment.objects.get()
    asked = task(staff, money, "Credit it to a customer", customer=entered.customer_id)
    assert "really paid twice" in words(asked)
    task(staff, money, "It is the same money as a payment", payment=entered.pk)
    assert (owed(office), states()) == ((3969, 4969), ["same"])

    asked = task(staff, entered, "Reverse this payment", reason="Doubled")
    assert "on nobody's account" in words(asked)
    submit(staff, asked)
    assert states() == ["passed_over"]


def test_money_from_before_the_move_is_not_credited_unless_staff_say_so(office, staff):
    credit = {"customer_number": A, "kind": "credit", "amount": 3000, "reference": "old"}
    office.command("import_balances", office.file([credit | {"date": "2026-01-15"}]))
    rows = [f"2025/12/20,{B} ｲｼｲ,,500,500", f"2026/01/15,{A} ｱｵｷ,,3000,3500"]
    load(office, download(*rows, f"2026/02/16,{ISHII},,4969,8469"))
    assert (owed(office), doubts()) == ((1969, 0), ["too_early"] * 2)
    click(staff, MONEY, "counted already")
    click(staff, MONEY, "Credit it to")
    assert (owed(office), states()) == ((1969, -500), ["booked", "passed_over", "booked"])


@pytest.mark.parametrize(("second", "left"), [(1, (0, 4969)), (2, (969, 4000))])
def test_a_transfer_that_was_entered_in_parts_waits(office, staff, second, left):
    office.pay("03-02", 4000)
    office.pay("03-02", 969, place=second)
    load(office, download(FOR_A))
    assert (owed(office), doubts()) == (left, ["parts"])
    click(staff, MONEY)
    load(office, download(f"2026/03/03,{A} {AGENT},,5000,9969"))
    assert (owed(office), doubts()) == ((left[0] - 5000, left[1]), [])


def test_a_deposit_that_came_by_transfer_is_no_payment_as_well(office):
    take_deposit(Contract.objects.earliest("pk"), 9000, 5000, on("03-03"))
    load(office, download(f"2026/03/02,{A} {AOKI},,9000,9000"))
    assert (owed(office), doubts()) == ((4969, 4969), ["deposit"])


RECALLS = [
    download(f"2026/03/02,取消 {AOKI},,-4969,0"),
    download(f"2026/03/03,組戻 {AOKI},4969,,0"),
    download(f"2026/03/03,ｸﾐﾓﾄﾞｼ {AOKI},4969,,0"),
    download(f"2026/03/03,{AOKI} ﾄﾘｹｼ,4969,,0"),
    zengin("01", (2, -4969, AOKI)),
    zengin("03", (3, -4969, f"{AOKI:78}ｸﾐﾓﾄﾞｼ")),
]


@pytest.mark.parametrize("recall", RECALLS, ids=range(len(RECALLS)))
@pytest.mark.parametrize("step", [1, -1])
def test_a_recall_waits_and_one_click_takes_the_transfer_back(office, staff, recall, step):
    files, told = [download(FROM_A, f"2026/03/02,{ISHII},,4969,9938"), recall][::step], ""
    for file in files:
        load(office, file)
        told += office.messages
    assert ("cancelled 4969 yen from" in told, "アオキ ハルカ" in told) == (True, True)
    assert owed(office) == (0 if step > 0 else 4969, 0)
    click(staff, LINES if step > 0 else MONEY)
    for file in files:
        load(office, file)
    assert (owed(office), doubts(), states()) == ((4969, 0), [], ["booked"] * 3)


def test_a_recall_in_the_same_file_keeps_the_bill_unpaid_and_can_be_undone(office, staff):
    load(
        office,
        download(FROM_A, f"2026/03/03,組戻 {AOKI},4969,,0", "2026/03/03,組戻手数料,880,,-880"),
    )
    assert (owed(office), states()) == ((4969, 4969), ["waiting", "waiting", "passed_over"])
    click(staff, LINES)
    recall = StatementLine.objects.get(is_recall=True)
    task(staff, recall, "Judge this line again")
    task(staff, recall, "It takes back no customer's transfer")
    click(staff, MONEY, "Credit it to")
    assert (owed(office), states()) == ((0, 4969), ["booked", "passed_over", "passed_over"])


def test_a_recall_follows_the_money_to_the_entry_that_it_was(office, staff):
    office.pay("03-02", 4969, "tel-1")
    load(office, download(FROM_A, f"2026/03/03,組戻 {AOKI},4969,,0"))
    assert "may be booked already" in words(click(staff, LINES))
    click(staff, MONEY, "same money")
    click(staff, LINES)
    assert (owed(office), doubts()) == ((4969, 4969), [])


def test_a_refund_that_comes_back_can_be_taken_as_money(office, staff):
    load(office, download(f"2026/03/02,組戻 {AOKI},,500,500"))
    task(staff, StatementLine.objects.get(), "It is money that came in")
    click(staff, MONEY)
    assert (owed(office), states()) == ((4469, 4969), ["booked"])


def test_a_second_click_on_a_stale_list_changes_nothing(office, staff):
    load(office, download(FROM_A, f"2026/03/03,組戻 {AOKI},4969,,0"))
    receipt, recall = StatementLine.objects.order_by("pk")
    for _twice in range(2):
        answer = {"key": uuid4(), "why": "x", "receipt": receipt.pk}
        staff.post(f"{LINES}{recall.pk}/cancel/", answer)
    assert (owed(office), UnmatchedMoney.objects.count()) == ((4969, 4969), 1)


def test_an_imports_page_adds_up_and_staff_can_overrule_a_line(office, staff):
    load(office, download(FOR_A))
    rows = ["2026/03/03,ﾖｿﾉ <b>,,31,5000", "2026/03/04,手数料,440,,4560", "2026/03/05,ﾘｿｸ,,40,4600"]
    load(office, download(FOR_A, *rows, f"2026/03/06,{B} ｲｼｲ,,400,5000"))
    page = staff.get(change_page(BankStatement.objects.latest("pk")))
    assert [[c.text() for c in row.css("th, td")] for row in select(page, "#totals tr")][1:] == [
        ["Booked", "1", "400", "0"],
        ["Waiting for staff", "1", "31", "0"],
        ["Known already", "1", "4,969", "0"],
        ["Passed over", "2", "40", "440"],
        ["All lines", "5", "5,440", "440"],
        ["The file", "5", "5,440", "440"],
    ]
    assert (select(page, "#lines b"), "ヨソノ <b>" in words(page)) == ([], True)
    task(staff, StatementLine.objects.get(amount=40), "Judge this line again")
    confirmed(
        staff,
        unmatched.waiting().get(amount=40),
        "Credit it to a customer",
        customer=customer(B).pk,
    )
    assert owed(office) == (0, 4529)


DOWNLOADS = {
    "住信SBI": "日付,内容,出金金額(円),入金金額(円),残高(円),メモ\n"
    '2026/03/02,振込＊アオキ　ハルカ,,"4,969","4,969",-',
    "MUFG Direct": "日付,摘要,摘要内容,支払い金額,預かり金額,差引残高,メモ,未資金化区分,入払区分\n"
    '2026/3/2,振込１,アオキ　ハルカ,,"4,969","104,969",,,振替入金',
    "SMBC": "年月日,お引出し,お預入れ,お取り扱い内容,残高,メモ,ラベル\n"
    f"2026/3/2,,4969,振込　{AOKI},104969,,",
    "SMBC, older": "年月日（和暦）,お引出し,お預入れ,お取り扱い内容,残高\n"
    f"R08.03.02,,4969,振込　{AOKI},104969",
    "Mizuho": "店番号,001\n口座番号,1234567\n\n"
    "明細通番,日付,お引出金額,お預入金額,残高,お取引内容\n"
    f"1,2026.03.02,,4969,104969,振込 {AOKI}",
    "百五": "日付,振替文言,お支払い金額,お預かり金額,摘要,残高,取扱店番\n"
    f"2026/03/02,振込,,4969,{AOKI},104969,101",
    "横浜": "取扱日付,お支払金額,お預り金額,取引区分,残高,摘要\n"
    f"2026年03月02日,,4969,振込,104969,{AOKI}",
    "BizSTATION": '"1","123","見本支店","1","0","普通","0012345","ﾀﾈﾋﾞ","2026.3.1","全明細"\n'
    '"2","2026.3.3","振込","ﾃｽｳﾘﾖｳ","69","0","104900"\n'
    f'"2","2026.3.2","振込","{AOKI}","0","4969","104969"\n'
    '"8"\n"9","1","1","","69","4969","100000","104900"',
    "saved by Excel": f"取引日,入払区分,取引金額,振込依頼人名\n80302,1,4969,{AOKI}",
    "Zengin saved by Excel": "1,3,0,80331,80301,80331,5,,1,,0,1,1234567\n"
    f"2,1,80302,80302,1,11,4969,0,,,,,,,{AOKI}\n8,1,4969,0,0\n9",
    "Japan Post": "取引日,入出金明細ＩＤ,受入金額（円）,払出金額（円）,"
    "詳細１,詳細２,現在（貸付）高,\n"
    "20260302,202603020000002,4969,,送金,青木　遥,4969,\n"
    "20260303,202603030000001,4,,受取利子,,4973,",
}


@pytest.mark.parametrize("bank", DOWNLOADS)
def test_each_banks_download_pays_the_bill(office, bank):
    for _twice in range(2):
        load(office, f"{DOWNLOADS[bank]}\n".replace("\n", "\r\n"))
    assert (owed(office), doubts(), Payment.objects.get().day) == ((0, 4969), [], on("03-02"))


def test_a_column_that_is_ignored_is_named_and_kept(office):
    load(office, download(f"{FROM_A},家賃も", headings="日付,内容,出金,入金,残高,メモ"))
    assert "Ignored columns: メモ" in office.messages
    assert StatementLine.objects.get().others == {"メモ": "家賃も"}


@pytest.mark.parametrize(
    "content",
    [
        download(
            f"2026年03月23日,2026年03月21日,4969,{AOKI}", headings="勘定日,（起算日）,入金,摘要"
        ),
        zengin("03", (23, 4969, AOKI)).replace(b"080323080323", b"080323080321"),
    ],
    ids=["download", "Zengin"],
)
def test_an_earlier_value_day_is_the_day_of_payment(office, content):
    load(office, content)  # the 21st is within ten days of the due date, and the 23rd is not
    assert (Payment.objects.get().day, office.unbilled()) == (on("03-21"), [])


def test_money_going_out_is_no_payment(office):
    load(office, download(f"20260302,支払い,4969,{AOKI}", headings="取引日,入払区分,取引金額,摘要"))
    assert (owed(office), states()) == ((4969, 4969), ["passed_over"])


@pytest.mark.parametrize(
    ("headings", "row", "cause"),
    [
        ("取引日,入払区分,取引金額,摘要", f"20260302,借方,4969,{AOKI}", "whether '借方' is money"),
        ("取引日,貸借,取引金額,摘要", f"20260302,借方,4969,{AOKI}", "come in or go out"),
        ("日付,入金,相手先", f"20260302,4969,{AOKI}", "names the payer.*相手先"),
        ("日付,入金,摘要,相手先", f"20260302,4969,振込,{AOKI}", "names the payer"),
        ("処理日,入金,摘要", f"20260302,4969,{AOKI}", "no column of days"),
        (f"20260301,1,{AOKI}", f"20260302,4969,{AOKI}", "no row of headings"),
        (DOWNLOADS["BizSTATION"].replace('"69","4969"', '"69","4968"'), "", "The totals"),
        (DOWNLOADS["BizSTATION"].split('"8"')[0], "", "cut short"),
    ],
    ids=range(8),
)
def test_a_file_that_we_do_not_understand_is_refused(office, headings, row, cause):
    with pytest.raises(CommandError, match=cause):
        load(office, download(row, headings=headings), "--skip-bad-rows")
    assert (states(), StatementLayout.objects.count()) == ([], 0)


@pytest.mark.parametrize(("size", "cause"), [(3 * 2**30, "larger than"), (2**25, "Record 2")])
def test_a_huge_file_that_starts_like_a_statement_is_refused(office, size, cause):
    with (path := office.folder / "huge").open("wb") as file:
        file.write(zengin("03")[:202])
        file.truncate(size)
    with pytest.raises(CommandError, match=cause):
        office.command("import_bank_statement", path)


def test_a_clerk_names_the_columns_of_an_unknown_layout_once(office, staff):
    headings = "見本銀行 入出金明細\r\n処理日,貸借,額,相手先"
    file = download(f"20260302,貸方,4969,{AOKI}", f"20260302,借方,4969,{ISHII}", headings=headings)
    job = task(
        staff, BankStatement, "Import a bank statement", file=SimpleUploadedFile("a.csv", file)
    )
    form = staff.get(link(job, "Open it"))
    assert ("貸方 / 借方" in words(form), states()) == (True, [])
    roles = {
        f"column_{at}": role for at, role in enumerate(["date", "direction", "amount", "payer"])
    }
    assert "its word for money in" in words(submit(staff, form, **roles))
    upload = submit(staff, form, **roles, words_in="貸方", words_out="借方")
    submit(staff, submit(staff, upload, file=SimpleUploadedFile("a.csv", file)))
    assert (owed(office), StatementLayout.objects.get().examples) == ((0, 4969), [])

    load(office, download(f"20260303,貸方,4969,{ISHII}", headings=headings))
    task(staff, StatementLayout.objects.get(), "Say which column is which", column_3="code")
    load(office, file)
    assert (owed(office), doubts()) == ((0, 0), [])


def test_a_file_that_a_corrected_layout_reads_otherwise_does_not_count_twice(office, staff):
    file = download(f"20260302,4969,14969,{A} {AOKI}", headings="処理日,額,計,相手先")
    upload = SimpleUploadedFile("a.csv", file)
    job = task(staff, BankStatement, "Import a bank statement", file=upload)
    submit(staff, link(job, "Open it"), column_0="date", column_2="in", column_3="payer")
    load(office, file)
    layout = StatementLayout.objects.get()
    task(staff, layout, "Say which column is which", column_1="in", column_2="balance")
    load(office, file)
    assert "Row 2 was read before as 14969 yen" in office.messages
    assert (doubts(), Payment.objects.count()) == (["may_repeat"], 1)


def test_a_recall_of_money_that_was_counted_another_way_says_what_still_stands(office, staff):
    load(office, download(f"2026/03/02,{AGENT},,9938,9938"))
    task(staff, UnmatchedMoney.objects.get(), "It is counted already")
    load(office, download(f"2026/03/03,組戻 {AGENT},9938,,0"))
    receipt, recall = StatementLine.objects.order_by("pk")
    page = task(staff, recall, "It takes back this transfer", receipt=receipt.pk)
    assert ("Reverse those payments" in words(page), states()[1]) == (True, "waiting")
    submit(staff, page)
    assert states() == ["booked", "booked"]
