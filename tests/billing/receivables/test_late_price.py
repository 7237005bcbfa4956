"""Early and late prices, on Okayama Gas's published case at today's tax. Model-labelled.

4,500 yen net is read on 10 January. It is 4,950 until the 30th, and 5,098 from the 31st.
"""

import pytest

from billing.collecting.arrears.chasing import chase
from billing.models import Customer, Notice
from tests.clerk import change_page, words
from tests.editions import LATE_PRICE, PLAN, publish, tables
from tests.office import BANK_ACCOUNT, lines, on

OKAYAMA = {"totalling": "net_prices", "tables": tables("above/4500/0"), "late_price": LATE_PRICE}
FEES = {"arrears_fees": {"reminder": 156, "cut_off_notice": 156, "resumption": 2200}}
SURCHARGE = "late_surcharge"


def january(office, billed_on="01-10", edition=OKAYAMA, **contract):
    publish(office, **edition)
    office.contract(plan=PLAN, start_date="2025-12-11", **{"payment_method": "slip"} | contract)
    office.read("01-10 1030")
    return office.bill(billed_on)[0]


@pytest.mark.parametrize(
    ("payments", "surcharges"),
    [
        ({"01-30": 4950}, []),
        ({"01-31": 4950}, [148]),
        ({"06-01": 4950}, [148]),  # and no interest
        ({"01-30": 2750, "02-02": 2200}, [66]),  # 3% of the 2,000 net that was late
        ({"02-02": 2750, "02-03": 2200}, [82, 66]),
    ],
)
def test_the_surcharge_is_on_what_is_paid_after_the_early_period(office, payments, surcharges):
    assert january(office)["due_on"] == "2026-03-02"  # day 50 is a Sunday
    for day, amount in payments.items():
        office.pay(day, amount)
    assert office.unbilled() == [(SURCHARGE, yen) for yen in surcharges]
    office.command("check_books")


def test_a_bill_that_comes_late_is_not_due_before_its_early_period_ends(office):
    assert january(office, billed_on="02-20")["due_on"] == "2026-03-12"  # 20 days on
    chase(on("03-12"))
    assert office.notices() == []


def test_the_surcharge_joins_the_next_bill_with_its_tax_and_bears_none_itself(office, staff):
    january(office)
    office.pay("01-31", 4950)
    office.read("02-10 1060")
    [bill] = office.bill("02-10")
    assert (lines(bill), bill["tax"]) == ([("gas", 4950), (SURCHARGE, 148)], 463)
    assert "遅収料金5,098円−4,950円" in office.pdf_text(bill["number"])
    page = words(staff.get(change_page(Customer.objects.get())))
    assert "The late price adds 148 yen" in page

    office.pay("03-10", 5098)
    assert office.unbilled() == [(SURCHARGE, 148)]


def test_a_payment_that_is_reported_late_takes_a_billed_surcharge_back(office):
    january(office)
    office.pay("02-02", 4950)
    office.read("02-10 1060")
    office.bill("02-10")
    office.pay("01-29", 4950)
    assert lines(office.invoices()[-1]) == [(SURCHARGE, -148)]
    assert (office.owed(), office.unbilled()) == (0, [])


@pytest.mark.parametrize(
    ("terms", "billed_on", "last_early_day", "first_late_day"),
    [
        ({"early_days": 21}, "01-10", "02-02", "02-03"),  # 31 January is a Saturday
        ({"counted_from": "issue"}, "01-14", "02-03", "02-04"),
        ({}, "02-04", "02-24", "02-25"),  # we were late ourselves
    ],
)
def test_the_early_period(office, terms, billed_on, last_early_day, first_late_day):
    january(office, billed_on, OKAYAMA | {"late_price": LATE_PRICE | terms})
    office.pay(last_early_day, 2750)
    office.pay(first_late_day, 2200)
    assert office.unbilled() == [(SURCHARGE, 66)]


@pytest.mark.parametrize(("result", "surcharges"), [("0", []), ("1", [(SURCHARGE, 148)])])
def test_our_own_late_debit_counts_as_early_unless_it_fails(office, result, surcharges):
    january(office, payment_method="debit", **BANK_ACCOUNT)
    office.debit("03-02", result)
    if surcharges:
        assert "5,098円" in Notice.objects.get().body
        office.pay("03-05", 4950)
    assert (office.owed(), office.unbilled()) == (0, surcharges)


def test_both_amounts_are_on_the_invoice_the_mail_the_slip_and_the_portal(
    office, household, mailoutbox, travel, stripe
):
    travel("01-12")
    number = january(office)["number"]
    office.command("deliver")
    both = "2026年1月30日までのお支払いは早収料金4,950円、その後は遅収料金5,098円"
    assert both in office.pdf_text(number)
    assert both in mailoutbox[0].body
    letter = office.letters("01-12")
    assert "早収期限：2026年1月30日（金）" in letter
    assert "早収期限2026年1月30日／以後は遅収料金5,098円" in letter
    assert "Change in fuel price" not in words(household.get(f"/my/invoices/{number}/"))
    for url in ("/my/", f"/my/invoices/{number}/", f"/my/invoices/{number}/pay/"):
        assert "The early price is 4,950 yen, if you pay by Jan. 30" in words(household.get(url))
    travel("01-31")
    assert "so the late price is 5,098 yen" in words(household.get("/my/"))
    office.pay("01-31", 4950)
    assert "148 yen of late price joins your next bill" in words(household.get("/my/"))


def test_a_reminder_and_each_notice_carry_a_taxed_fee(office):
    january(office, edition={"tables": tables("above/4950/0"), "invoicing": FEES})
    for day in ("03-09", "03-09", "03-25"):
        chase(on(day))
    assert "手数料156円" in Notice.objects.earliest("pk").body
    office.read("02-10 1060")
    [bill] = office.bill("03-25")
    assert lines(bill) == [("gas", 4950), ("reminder_fee", 156), ("cut_off_notice_fee", 156)]
    assert bill["tax"] == 478  # 10/110 of 5,262

    office.pay("03-20", 4950)  # so the notice was sent for nothing
    assert lines(office.invoices()[-1]) == [("cut_off_notice_fee", -156)]


def test_resuming_supply_carries_a_fee_even_after_a_short_stop(office):
    january(office, edition=OKAYAMA | {"invoicing": FEES})
    office.read("01-20 1040 stop, 01-22 1040 resume, 02-10 1060")
    assert lines(office.bill("02-10")[0]) == [("gas", 4950), ("resumption_fee", 2420)]
