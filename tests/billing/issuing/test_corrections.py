"""Corrections, made in the admin as a clerk would make them."""

from datetime import date

import pytest
from django.contrib.auth.models import Permission
from django.core.management import CommandError

from accounts.models import User
from billing.models import Contract, Customer, FuelPrice, Hold, Invoice, Reading
from billing.receivables.ledger.balances import amount_owed
from billing.toolkit import clock
from tests.clerk import change_page, signed_in, submit, words
from tests.office import lines, periods

REASON = "検針の誤り"


@pytest.fixture(autouse=True)
def it_is_june(monkeypatch):
    monkeypatch.setattr(clock, "today", lambda: date(2026, 6, 15))


@pytest.fixture
def billed(office):
    """Invoices 1 to 3, for 30, 40 and 30 m³."""
    office.contract()
    office.read("02-10 1030, 03-10 1070, 04-10 1100")
    office.bill("02-10", "03-10", "04-10")
    return office


def reading_page(day):
    return change_page(Reading.objects.get(day=f"2026-{day}"))


def confirm(staff, page, **changes):
    return submit(staff, submit(staff, page, **changes), _reason=REASON)


def corrections(office):
    return [(int(i["corrects"]), i["total"]) for i in office.invoices() if i["corrects"]]


def test_staff_see_the_difference_before_anything_changes(billed, staff):
    originals = billed.invoices()
    review = submit(staff, reading_page("02-10"), value=1020)
    assert "30 m³ 4,969 yen 2026-01-11 – 2026-02-10 20 m³ 3,665 yen −1,304 yen" in words(review)
    assert billed.invoices() == originals
    assert Reading.objects.filter(value=1030).exists()

    assert "2 corrections were issued" in words(submit(staff, review, _reason=REASON))
    # The next period's usage follows: 50 m³ in place of 40.
    assert corrections(billed) == [(1, 3665 - 4969), (2, 7579 - 6274)]
    assert [lines(invoice) for invoice in billed.invoices()[:3]] == [lines(i) for i in originals]
    assert billed.invoices()[0]["balance"] == 3665


def test_the_customer_is_mailed_a_correction_that_names_the_original(billed, staff, mailoutbox):
    confirm(staff, reading_page("04-10"), value=1090)
    billed.command("deliver")
    text = billed.pdf_text(4)
    assert "減額する金額（税込）1,304円" in text
    assert f"請求書番号00000003（2026年4月10日発行）理由：{REASON}" in text
    assert "適格返還請求書" not in text
    assert "ガス料金訂正のお知らせ" in mailoutbox[-1].subject


def test_a_reduction_of_10000_yen_is_a_return_invoice(office, staff):
    office.company.needs_second_person = False
    office.company.save()
    office.contract()
    office.read("02-10 1300")
    office.bill("02-10")
    confirm(staff, reading_page("02-10"), value=1030)
    text = office.pdf_text(2)
    assert "適格返還請求書" in text
    assert "10%対象（税込）−34,411円うち消費税額（10%）−3,129円" in text  # 451 - 3,580


def test_money_paid_becomes_credit_and_the_next_period_starts_from_the_right_reading(billed, staff):
    billed.pay("03-01", 4969 + 6274 + 4969)
    confirm(staff, reading_page("04-10"), value=1090)
    assert amount_owed(Customer.objects.get()) == -1304
    billed.read("05-10 1120")
    [may] = billed.bill("06-15")
    assert (periods([may]), may["balance"]) == ([("04-11", "05-10", 30, 4969)], 4969 - 1304)


def test_a_second_correction_starts_from_the_first_and_still_names_the_original(billed, staff):
    confirm(staff, reading_page("04-10"), value=1090)
    confirm(staff, reading_page("04-10"), value=1110)
    assert corrections(billed) == [(3, 3665 - 4969), (3, 6274 - 3665)]
    assert billed.invoices()[-1]["due_on"] == "2026-07-15"


def test_a_wrong_reading_day(billed, staff):
    confirm(staff, reading_page("04-10"), day="2026-04-03")
    assert corrections(billed) == [(3, 4758 - 4969)]  # 24 days: 844.80 + 3,913.80


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        # Three months back from 20 April leaves out the first period. 40 x 0.95 = 38; 28.5 is cut.
        ({"percent_fast": 5}, [(2, 6013 - 6274), (3, 4708 - 4969)]),
        ({"percent_fast": -5}, [(2, 6535 - 6274), (3, 5100 - 4969)]),
        ({"percent_fast": 5, "began_on": "2026-03-11"}, [(3, 4708 - 4969)]),
    ],
)
def test_a_fast_or_slow_meter(billed, staff, error, expected):
    billed.read("04-20 1120 meter_out, 04-20 0 meter_in, 05-10 11")
    contract = Contract.objects.get().pk
    confirm(
        staff,
        "/admin/billing/metererror/add/",
        contract=contract,
        replaced_on="2026-04-20",
        **error,
    )
    assert corrections(billed) == expected
    # Only the old meter's 20 m³ are corrected in the period of the exchange.
    assert periods(billed.bill("06-15"))[0][2] == (19 if error["percent_fast"] > 0 else 21) + 11


@pytest.mark.parametrize(
    ("ruling", "expected"),
    [({"agreed_usage": 60}, 8883 - 6274), ({"waived": "on"}, -6274)],
    ids=["broken meter", "disaster"],
)
def test_a_ruling_on_an_invoiced_period(billed, staff, ruling, expected):
    fields = {"contract": Contract.objects.get().pk, "period_end": "2026-03-10", "note": "協議"}
    confirm(staff, "/admin/billing/periodruling/add/", **fields, **ruling)
    assert corrections(billed) == [(2, expected)]


def test_an_outage_entered_late_and_then_withdrawn(billed, staff):
    contract = Contract.objects.get()
    days = {"stopped_on": "2026-01-20", "restored_on": "2026-01-23"}
    confirm(staff, "/admin/billing/outage/add/", contract=contract.pk, **days)
    confirm(staff, change_page(contract.outages.get()).replace("change", "delete"))
    assert corrections(billed) == [(1, -105), (1, 105)]  # 1,056 x 27/30 + 3,913.80 = 4,864


def test_a_wrong_plan_is_priced_under_the_edition_of_each_period(office, staff):
    FuelPrice.objects.bulk_create(
        FuelPrice(month=date(2023, month, 1), lng=57110, lpg=57110) for month in (4, 5)
    )
    contract = office.contract(start_date="2023-03-11")
    office.read("2023-04-10 1010, 2023-05-10 1020")
    office.bill("2023-05-10")
    confirm(staff, change_page(contract), **{"plans-0-plan": "tokyogas-gunma-general"})
    assert corrections(office) == [(1, 2072 - 2212), (2, 2231 - 2212)]


def test_a_wrong_subsidy_corrects_everyone_billed_with_it(billed, staff):
    billed.contract(2, start_date="2026-02-11")
    billed.read("03-10 1010", place=2)
    billed.bill("04-10")
    confirm(staff, change_page(FuelPrice.objects.get(month="2026-03-01")), subsidy=18)
    assert corrections(billed) == [(2, -18 * 40), (4, -18 * 10)]


def test_a_late_heat_value(billed, staff):
    confirm(staff, "/admin/billing/heatvalue/add/", area="tokyo", month="2026-02", megajoules=44)
    assert corrections(billed) == [(1, 4882 - 4969)]


def test_the_fuel_command_previews_until_confirmed(billed):
    change = ["correct_fuel_price", "2026-02", "--lng", 94760, "--lpg", 94690]
    assert "invoice 00000001  customer 10000000001  +1,008 yen" in billed.command(*change)
    assert corrections(billed) == []
    for _twice in range(2):
        billed.command(*change, "--reason", "原料価格の誤り", "--confirm")
    assert corrections(billed) == [(1, 5977 - 4969)]


def test_a_correction_cannot_be_dated_before_its_original(billed):
    with pytest.raises(CommandError, match="cannot be dated earlier"):
        billed.command("correct_fuel_price", "2026-02", "--subsidy", 5, "--date", "2026-02-09")


def test_figures_that_moved_after_the_review_are_shown_again(billed, staff):
    review = submit(staff, reading_page("04-10"), value=1090)
    billed.read("05-10 1120")
    billed.bill("05-10")
    assert "figures have changed" in words(submit(staff, review, _reason=REASON))
    assert corrections(billed) == []


def test_a_pending_halving_is_left_for_the_next_invoice(billed, staff):
    billed.read("05-10 -")
    billed.bill("05-10")
    billed.read("06-10 1120")
    assert "changed successfully" in words(submit(staff, reading_page("06-10"), value=1125))
    assert lines(billed.bill("06-15")[0]) == [("adjustment", 2502 - 4969), ("gas", 2648)]


@pytest.mark.parametrize(
    ("change", "refusal"),
    [({"value": 1080}, "lower than the one before"), ({"day": "2026-03-01"}, "would be split")],
)
def test_a_change_that_cannot_be_billed_is_refused_and_kept_in_the_form(
    billed, staff, change, refusal
):
    page = submit(staff, reading_page("02-10"), **change)
    assert refusal in words(page)
    assert f'value="{next(iter(change.values()))}"' in page.text
    assert Reading.objects.filter(day="2026-02-10", value=1030).exists()


def test_an_invoiced_reading_or_fuel_price_cannot_be_deleted(billed, staff):
    for page in (reading_page("04-10"), change_page(FuelPrice.objects.get(month="2026-04-01"))):
        response = submit(staff, page.replace("change", "delete"))
        assert [message.level_tag for message in response.context["messages"]] == ["error"]
    assert (Reading.objects.count(), FuelPrice.objects.count()) == (3, 36)


def test_correcting_needs_the_permission_to_add_invoices(billed):
    staff = signed_in("clerk@example.com")
    User.objects.get().user_permissions.add(Permission.objects.get(codename="change_reading"))
    assert "you may not correct" in words(submit(staff, reading_page("04-10"), value=1090))
    assert Invoice.objects.count() == 3


def decide(staff, action):
    chosen = Hold.objects.get(resolved_on=None).pk
    return words(submit(staff, "/admin/billing/hold/", action=action, _selected_action=chosen))


@pytest.mark.parametrize(
    ("reading", "action", "usage"),
    [
        ("05-10 1400", "accept", 300),
        ("05-10 100", "accept_discrepancy", 9000),
        ("05-10 1400", "estimate", 30),
        ("05-10 1099", "estimate", 30),
    ],
)
def test_staff_accept_or_estimate_a_held_reading(billed, staff, reading, action, usage):
    billed.read(reading)
    assert billed.bill("05-10") == []
    assert "Done: 1" in decide(staff, action)
    assert periods(billed.bill("05-11"))[0][2] == usage
    assert billed.holds() == []


def test_staff_fix_a_held_reading(billed, staff):
    billed.read("05-10 1013")
    billed.bill("05-10")
    submit(staff, reading_page("05-10"), value=1130)
    assert periods(billed.bill("05-11")) == [("04-11", "05-10", 30, 4969)]
    assert billed.holds() == []


def test_staff_estimate_an_overdue_reading(billed, staff):
    billed.bill("06-01")
    assert "does not apply" in decide(staff, "accept")
    decide(staff, "estimate")
    assert periods(billed.bill("06-02")) == [("04-11", "05-10", 30, 4969)]


def test_accepting_cannot_mend_a_missing_reading(billed, staff):
    billed.read("04-20 0 meter_in")
    billed.bill("04-20")
    assert "no meter_out reading" in decide(staff, "accept_discrepancy")
    assert billed.holds() == [("reading", "04-20")]
