import pytest

from billing.collecting.methods.choosing import choose_method
from billing.models import Contract, PaymentMethod
from tests.applicant import ANSWERS
from tests.clerk import submit, task, words
from tests.office import BUSINESS, CI, DOCOMO, lines, on, pdf_pages

ACCOUNT = {
    "bank": "みずほ銀行",
    "branch": "１",
    "account_type": "1",
    "account_number": "７６５４３２１",
    "account_holder": "みほん はなこ",
}
SLIP_FEES = [("issue_fee", 253), ("handling_fee", 220)]


@pytest.fixture(autouse=True)
def in_march(travel):
    travel("03-20")


def page(way=""):
    return f"/my/payment/{Contract.objects.get().pk}/{way and f'{way}/'}"


def ask_for_debit(household):
    return submit(household, submit(household, page("debit"), **ACCOUNT), confirm="")


def test_each_choice_shows_its_fees_a_bill_and_a_year(office, household, stripe):
    office.contract(plan=DOCOMO, paper_notice="yes")
    text = words(household.get("/my/payment/"))
    assert "Payment slip 473 yen a bill, up to 5,676 yen a year" in text
    assert "Direct debit 253 yen a bill, up to 3,036 yen a year" in text
    assert "With the mobile bill 0 yen a bill, 0 yen a year" in text


def test_only_the_methods_of_the_terms_can_be_chosen(office, household):
    office.contract()
    assert "mobile bill" not in words(household.get("/my/payment/"))
    assert (
        household.post(page("carrier"), {"line_number": "09000000001", "confirm": ""}).status_code
        == 404
    )


def test_gas_on_the_electricity_bill_follows_its_method(office, household):
    office.contract(plan=CI)
    assert "follows its payment method" in words(household.get("/my/payment/"))
    assert household.get(page("slip")).status_code == 404


def test_docomo_bills_by_slip_until_the_mandate_is_active(office, household, staff, travel):
    office.contract(plan=DOCOMO, carry_over="no")
    review = submit(household, page("debit"), **ACCOUNT)
    assert "みずほ 東京営業部 ****321 Account holder, in kana ﾐﾎﾝ ﾊﾅｺ" in words(review)
    assert "Until it is set up Payment slip Fees: 473 yen a bill" in words(review)
    assert ("7654321" in review.text, PaymentMethod.objects.count()) == (False, 1)
    assert 'value="７６５４３２１"' in submit(household, review, back="").text
    for _click in range(2):
        done = submit(household, review, confirm="")
    assert "Once your bank has registered it Direct debit" in words(done)
    assert office.notices() == [("03-20", "method_chosen")]
    office.read("02-10 1030, 03-10 1060")
    assert lines(office.bill("04-01")[0])[1:] == SLIP_FEES

    travel("04-20")
    assert "7654321" not in staff.get("/admin/billing/paymentmethod/").text
    task(staff, PaymentMethod.objects.get(starts_on=None), "Confirm that it is set up")
    [may] = office.bill("05-01")
    assert (may["payment_method"], may["total"]) == ("debit", 4969)
    assert b"17654321" in office.request_debits("06-01")


def test_tokyo_gas_keeps_the_previous_method_meanwhile(office, household):
    office.contract()
    assert "Your next bill Credit card" in words(ask_for_debit(household))
    office.read("02-10 1030")
    assert office.bill("03-21")[0]["payment_method"] == "card"


@pytest.mark.parametrize("ended_by", ["customer", "bank"])
def test_a_request_that_comes_to_nothing_leaves_the_old_method(office, household, staff, ended_by):
    office.contract(plan=DOCOMO)
    ask_for_debit(household)
    if ended_by == "customer":
        submit(household, page())
    else:
        task(
            staff,
            PaymentMethod.objects.get(starts_on=None),
            "It could not be set up",
            reason="印鑑相違",
        )
        assert office.notices()[-1] == ("03-20", "method_declined")
    office.read("02-10 1030")
    assert lines(office.bill("04-01")[0]) == [("gas", 4969)]


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"bank": "三井"}, "Choose from the list"),
        ({"bank": "存在しない"}, "Nothing has this name"),
        ({"bank": "信金"}, "Type more of it"),
        ({"bank": "ゆうちょ銀行"}, "symbol and number"),
        ({"branch": "000"}, "Nothing has this name"),
        ({"account_number": "12345678"}, "7 digits"),
        ({"account_holder": "見本"}, "Banks cannot take '見'"),
        ({"account_holder": "　"}, "required"),
    ],
)
def test_a_wrong_account_is_explained(office, household, changes, error):
    office.contract()
    assert error in words(submit(household, page("debit"), **ACCOUNT | changes, confirm=""))
    assert PaymentMethod.objects.count() == 1


def test_a_slip_starts_tomorrow_and_a_lost_discount_is_pointed_out(office, household):
    office.contract(plan=BUSINESS, payment_method="debit", option="debit")
    review = household.get(page("slip"))
    assert (
        "With invoices issued from March 21, 2026. Your discount (口座振替割引) does not"
        in words(review)
    )
    submit(household, review, confirm="")
    office.read("02-10 1030, 03-10 1060, 04-10 1090")
    billed = office.bill("03-20", "04-10")
    assert [(each["payment_method"], each["total"]) for each in billed] == [
        ("debit", 4914),
        ("debit", 4914),
        ("slip", 4969),
    ]


def test_paper_notice_and_carry_over_are_the_customers_to_choose(
    office, household, mailoutbox, django_capture_on_commit_callbacks
):
    office.contract(plan=DOCOMO, payment_method="debit", start_date="2026-02-11")
    with django_capture_on_commit_callbacks(execute=True):
        submit(household, page(), paper_notice="on", carry_over=None)
    assert "ご請求1通につき253円" in mailoutbox[0].body
    office.read("03-10 1010")
    assert lines(office.bill("05-01")[0]) == [("gas", 2212), ("issue_fee", 253)]


def test_another_customers_pages_are_not_found(office, household):
    office.contract()
    office.first_bill(DOCOMO, place=2)
    theirs = Contract.objects.latest("pk").pk
    pages = [f"/my/payment/{theirs}/{tail}" for tail in ("", "slip/", "withdraw/")]
    pages += [
        f"/my/certificates/{theirs}/",
        "/my/invoices/00000001/slip/",
        "/my/invoices/00000001/pay/",
    ]
    assert [household.post(url, {"confirm": ""}).status_code for url in pages] == [404] * len(pages)
    assert household.get(f"/my/points/{theirs}/").status_code == 404


def test_choosing_the_slip_again_withdraws_a_debit_chosen_in_between(office):
    contract = office.contract(plan=DOCOMO)
    for kind in ("slip", "debit", "slip"):
        choose_method(PaymentMethod(contract=contract, kind=kind), on("03-01"))
    assert not contract.methods.filter(kind="debit")


def test_the_mobile_bill_is_chosen_and_confirmed_from_the_list(office, household, staff):
    office.contract(plan=DOCOMO, payment_method="slip", carry_over="no")
    submit(household, submit(household, page("carrier"), **ANSWERS["line"]), confirm="")
    action = {"action": "activate", "_selected_action": PaymentMethod.objects.latest("pk").pk}
    submit(staff, "/admin/billing/paymentmethod/", **action)
    office.read("02-10 1030")
    [bill] = office.bill("04-01")
    assert (bill["payment_method"], bill["total"]) == ("carrier", 4969)
    assert Contract.objects.get().designated_line == "09000001111"


def test_choosing_slips_says_that_it_withdraws_the_debit_being_set_up(office, household, stripe):
    office.contract()
    ask_for_debit(household)
    assert "This withdraws the request" in words(household.get(page("slip")))


def test_the_banks_form_comes_filled_in_while_the_account_waits(office, household):
    office.contract()
    assert household.get(page("mandate")).url == page()
    ask_for_debit(household)
    [form] = pdf_pages(household.get(page("mandate")).getvalue())
    assert all(
        each in "".join(form.split()) for each in ("口座振替依頼書", "みずほ", "10000000001")
    )
