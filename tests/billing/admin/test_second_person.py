"""No clerk alone takes a large sum off what a customer is charged."""

import pytest

from billing.models import (
    Approval,
    AuditEntry,
    Company,
    Contract,
    Extra,
    FuelPrice,
    Invoice,
    Job,
    PeriodRuling,
    Reading,
)
from tests.billing.issuing.test_opening_balances import balance, bring
from tests.clerk import change_page, confirmed, signed_in, submit, task, words

WAITS = "Nothing is done until a second person approves it"
LARGE = 64_372  # 500 m³ on Tokyo's table D: 1,892 + 124.96 x 500
SMALL = 4_969  # 30 m³


@pytest.fixture
def clerk(office, travel):
    travel("02-20")
    Company.objects.update(first_usage_ceiling=10_000)
    return signed_in("one@example.com", "billing")


def approve(role="billing"):
    second = signed_in("two@example.com", role)
    return task(second, Approval.objects.get(status="waiting"), "Approve it", reason="Checked")


def large_bill(office, **contract):
    contract = office.contract(payment_method="debit", **contract)
    office.read("02-10 1500")
    office.bill("02-10")
    assert office.owed() == LARGE
    return contract


def waive(clerk, invoice):
    return task(clerk, invoice, "Waive a charge", lines=invoice.lines.get().pk, reason="誤り")


def rule(clerk, **ruling):
    contract = Contract.objects.get()
    ruling |= {"contract": contract.pk, "period_end": "2026-02-10", "note": "災害"}
    return submit(clerk, "/admin/billing/periodruling/add/", **ruling)


def test_an_opening_debt_of_99000_yen(office, clerk):
    office.contract()
    bring(office, balance(amount=99_000))
    assert WAITS in words(waive(clerk, Invoice.objects.get()))
    assert office.owed() == 99_000
    page = task(clerk, Approval.objects.get(), "Approve it", reason="Mine")
    assert "somebody else must approve it" in words(page)
    approve()
    assert office.owed() == 0


def test_waivers_and_write_offs_count_together(office, clerk):
    office.contract()
    bring(office, *(balance(amount=12_000, reference=name) for name in "abcd"))
    first, second, third, fourth = Invoice.objects.order_by("pk")
    waive(clerk, first)
    task(clerk, second, "Write off what is unpaid", reason="時効")
    assert WAITS in words(waive(clerk, third))
    assert WAITS in words(task(clerk, fourth, "Write off what is unpaid", reason="時効"))
    assert office.owed() == 24_000


def test_a_charge_that_is_not_billed_yet(office, clerk):
    contract = office.contract(plan="docomo-tokyo-general")
    title = "Charge an inspection or special reading"
    task(clerk, contract, title, kind="inspection", cost=90_000, reason="検査")
    assert WAITS in words(task(clerk, Extra.objects.get(), "Waive it", reason="誤り"))
    assert not Extra.objects.get().waived_for
    approve()
    assert Extra.objects.get().waived_for == "誤り"


def test_settling_work_for_much_less(office, clerk):
    contract = office.contract()
    confirmed(clerk, contract, "Charge for inner-pipe work", estimate=90_000, due_on="2026-03-31")
    page = confirmed(clerk, Invoice.objects.get(), "Settle the work", final_amount=0, reason="中止")
    assert (WAITS in words(page), office.owed()) == (True, 99_000)
    approve()
    assert office.owed() == 0


def test_correcting_a_reading_from_its_invoice(office, clerk):
    large_bill(office)
    page = confirmed(
        clerk, Invoice.objects.get(), "Correct its reading", value=1030, reason="誤検針"
    )
    assert (WAITS in words(page), office.owed()) == (True, LARGE)
    approve()
    assert office.owed() == SMALL


def test_editing_a_reading(office, clerk):
    large_bill(office)
    review = submit(clerk, change_page(Reading.objects.get()), value=1030)
    for _twice in range(2):
        assert WAITS in words(submit(clerk, review, _reason="誤検針"))
    assert (Reading.objects.get().value, office.owed()) == (1500, LARGE)
    asked = words(clerk.get(change_page(Approval.objects.get())))
    assert "takes 59,403 yen off the bills" in asked
    assert "1500 → 1030" in asked

    approve()
    assert (Reading.objects.get().value, office.owed()) == (1030, SMALL)
    assert Invoice.objects.latest("pk").details["reason"] == "誤検針"
    logged = AuditEntry.objects.get(what="Changed")
    assert logged.changes["billing.reading.value"] == ["1500", "1030"]
    assert office.bill("02-20") == []


def test_an_edit_is_not_made_over_a_later_one(office, clerk):
    large_bill(office)
    for value in (1030, 1499):
        review = submit(clerk, change_page(Reading.objects.get()), value=value)
        submit(clerk, review, _reason="誤検針")
    clerk.get("/admin/billing/approval/")
    assert (Approval.objects.get().status, Reading.objects.get().value) == ("stale", 1499)


def test_editing_the_opening_reading_and_a_row_of_the_contract(office, clerk):
    contract = large_bill(office)
    service = {"name": "警報器", "yen": 341, "starts_on": "2026-03-01"}
    rows = {f"services-0-{name}": value for name, value in service.items()}
    rows["services-TOTAL_FORMS"] = 1
    review = submit(clerk, change_page(contract), start_reading=1470, **rows)
    assert WAITS in words(submit(clerk, review, _reason="誤り"))
    assert not contract.services.exists()
    approve()
    assert (office.owed(), contract.services.get().yen) == (SMALL, 341)


def test_deleting_a_ruling(office, clerk):
    office.contract(payment_method="debit")
    office.read("02-10 1030")
    rule(clerk, agreed_usage=500)
    office.bill("02-20")
    page = change_page(PeriodRuling.objects.get()).replace("change", "delete")
    assert WAITS in words(submit(clerk, submit(clerk, page), _reason="誤り"))
    assert (PeriodRuling.objects.count(), office.owed()) == (1, LARGE)
    approve()
    assert (PeriodRuling.objects.count(), office.owed()) == (0, SMALL)


@pytest.mark.parametrize("ruling", [{"waived": "on"}, {"agreed_usage": 1}])
@pytest.mark.parametrize("has_fuel_price", [True, False])
def test_a_ruling_before_the_bill(office, clerk, ruling, has_fuel_price):
    office.contract(payment_method="debit")
    office.read("02-10 1500")
    if not has_fuel_price:
        FuelPrice.objects.all().delete()
    assert WAITS in words(rule(clerk, **ruling))
    assert not PeriodRuling.objects.exists()
    approve()
    assert PeriodRuling.objects.exists()


def test_a_small_company_may_do_without(office, clerk):
    Company.objects.update(needs_second_person=False)
    large_bill(office)
    submit(clerk, rule(clerk, waived="on"), _reason="災害")
    assert office.owed() == 0


def test_a_late_cooling_off(office, clerk, travel):
    contract = office.contract(plan="ci-tokyo-general", accepted_on="2026-01-05")
    office.read("02-10 1500")
    [invoice] = office.bill("03-01")
    travel("03-02")
    page = confirmed(signed_in("desk@example.com", "support"), contract, "Cooling-off")
    assert (WAITS in words(page), office.owed()) == (True, invoice["total"])
    approve("support")
    assert office.owed() == 0


def test_lowering_a_billed_months_prices(office, clerk):
    large_bill(office)
    month = FuelPrice.objects.get(month="2026-02-01")
    prices = {"month": "2026-02", "lng": month.lng, "lpg": month.lpg, "subsidy": 100}
    page = task(clerk, FuelPrice, "Correct a billed month", **prices, reason="支援")
    assert "takes 50,000 yen off the bills, so a second person" in words(page)
    submit(clerk, page)
    assert office.owed() == LARGE
    submit(signed_in("two@example.com", "billing"), change_page(Job.objects.latest("pk")))
    assert office.owed() == LARGE - 50_000
