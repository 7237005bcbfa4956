"""Taking over from another system. Its last period ends on 10 January."""

import json
import re
import shlex
from base64 import b64decode
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.core.management.base import SystemCheckError
from openpyxl import load_workbook

from billing.documents.year import year_pdf
from billing.models import BillRun, Company, Contract, FuelPrice, Invoice, Notice, Payment
from tests.clerk import change_page, reread, select, submit, task, words
from tests.office import (
    BANK_ACCOUNT,
    BUSINESS,
    contract_row,
    lines,
    on,
    pdf_pages,
    periods,
    supply_point,
)

ROOT = Path(__file__).resolve().parents[3]
NOVEMBER, DECEMBER = ("2025-11-11", "2025-12-10"), ("2025-12-11", "2026-01-10")


def history(office, *periods):
    names = ("start", "end", "usage", "amount", "estimated")
    rows = [
        {"supply_point": supply_point(), **dict(zip(names, each, strict=False))} for each in periods
    ]
    office.command("import_history", office.file(rows))


def test_history_is_shown_and_advised_on_but_never_billed(office, household, travel):
    office.contract()
    for _twice in range(2):
        history(office, (*NOVEMBER, 30, 5001), (*DECEMBER, 30))
    assert "0 added, 2 unchanged" in office.messages
    travel("02-01")
    assert office.bill("02-01") == []
    assert "5,001 yen" in words(household.get("/my/usage/"))
    assert "9,938 yen" in words(household.get("/my/advice/"))
    office.read("02-10 1030")
    assert periods(office.bill("02-10")) == [("01-11", "02-10", 30, 4969)]
    assert len(Invoice.objects.get().details["recent_usage"]) == 3


def test_history_gives_the_first_estimate_and_holds_a_slip_of_the_pen(office):
    office.contract()
    history(office, (*DECEMBER, 30))
    office.read("02-10 -, 03-10 1700")
    assert periods(office.bill("03-10")) == [("01-11", "02-10", 30, 4969)]
    assert office.holds() == [("unusual_usage", "03-10")]


@pytest.mark.parametrize(("reading", "is_held"), [(7040, True), (2040, True), (2030, False)])
def test_with_no_history_a_month_over_the_ceiling_is_held(office, reading, is_held):
    office.contract()
    office.read(f"02-10 {reading}")  # 31 days, so the ceiling is 1,033 m³
    assert (office.bill("02-10") == [], bool(office.holds())) == (is_held, is_held)


@pytest.mark.parametrize(
    ("reading", "amount", "expected"),
    [
        (1070, 6274, [("gas", 4969)]),  # 70 less the 40 estimated
        (1030, 6274, [("gas", 2938), ("adjustment", -3336)]),  # 15 each: 759 + 15 x 145.31
        (1030, "", [("gas", 2938), ("adjustment", -3336)]),  # 40 m³ is 6,274 at our prices too
        (1030, 6000, [("gas", 2938), ("adjustment", -3062)]),
    ],
)
def test_the_next_real_reading_settles_the_old_systems_estimate(office, reading, amount, expected):
    office.contract()
    history(office, (*NOVEMBER, 40), (*DECEMBER, 40, amount, "yes"))
    office.read(f"02-10 {reading}")
    [invoice] = office.bill("02-10")
    assert lines(invoice) == expected
    assert "ガス料金" in office.pdf_text(1)
    office.read(f"03-10 {reading + 30}")
    assert (lines(office.bill("03-10")[0]), office.pending_corrections()) == ([("gas", 4969)], 0)


def test_a_lowered_estimate_is_shown_as_it_now_stands(office, household, travel):
    contract = office.contract()
    history(office, (*DECEMBER, 40, 6274, "yes"))
    office.read("02-10 1030")
    office.bill("02-10")
    travel("02-10")
    assert "40㎥（6,274円）から15㎥（2,938円）" in office.pdf_text(1)
    usage = words(household.get("/my/usage/"))
    assert ("6,274" in usage, "40 m³" in usage, "2,938 yen" in usage) == (False, False, True)
    [page] = pdf_pages(year_pdf(contract, contract.customer, 2026, on("02-10")))
    assert "推定の期間は" in page


def test_the_first_preview_compares_with_the_old_systems_last_bill(office, staff, travel):
    office.contract()
    history(office, (*DECEMBER, 20, 3665))
    office.read("02-10 1030")
    travel("02-10")
    assert "3,665 → 4,969" in words(task(staff, BillRun, "Preview a bill run"))


def test_wrong_history_can_be_replaced_unless_an_invoice_rests_on_it(office, staff):
    contract = office.contract()
    history(office, (*NOVEMBER, 300), (*DECEMBER, 40, 6274, "yes"))
    office.read("02-10 1070")
    office.bill("02-10")
    wrong, estimate = contract.past_periods.order_by("end")
    assert "so it stays" in words(staff.get(change_page(estimate)))
    assert staff.get(change_page(estimate).replace("change", "delete")).status_code == 403
    submit(staff, change_page(wrong).replace("change", "delete"))
    history(office, (*NOVEMBER, 30))
    assert "1 added" in office.messages


def test_a_corrected_reading_takes_that_settlement_back(office, staff, household, travel):
    office.contract()
    history(office, (*DECEMBER, 40, 6274, "yes"))
    office.read("02-10 1030")
    office.bill("02-10")
    travel("02-20")
    reread(staff, 1070)
    assert (len(office.invoices()), office.owed()) == (2, 4969)
    travel("05-01")
    assert "4,969 yen is past due" in words(household.get("/my/"))


@pytest.mark.parametrize(
    ("period", "cause"),
    [
        (("2025-12-11", "2026-01-11", 30), "must end before"),
        (("2025-12-01", "2025-12-20", 30), "overlaps the period 2025-11-11"),
        ((*NOVEMBER, 31), "conflicts with what is stored"),
        ((*DECEMBER, 30, "", "yes"), "first invoice"),
    ],
)
def test_history_that_does_not_fit_is_refused(office, period, cause):
    office.first_bill()
    history(office, (*NOVEMBER, 30))
    with pytest.raises(CommandError):
        history(office, period)
    assert "row 2" in office.messages
    assert cause in office.messages


def test_bills_go_to_the_billing_name_and_address(office):
    elsewhere = {"billing_postal_code": "9800001", "billing_address": "仙台市見本9-9"}
    office.first_bill(billing_name="見本 大家", **elsewhere)
    assert all(
        each in office.pdf_text(1) for each in ("見本大家", "仙台市見本9-9", "港区見本1-2-3")
    )
    assert "/my/" in office.pdf_text(1)


def test_a_column_left_out_contradicts_nothing_but_an_empty_cell_does(office):
    office.contract(phone="0311112222", meter_digits=5, payment_method="debit", **BANK_ACCOUNT)
    office.contract(payment_method="debit")
    assert "1 unchanged" in office.messages
    with pytest.raises(CommandError):
        office.contract(payment_method="debit", phone="")


def test_a_term_counts_from_the_day_that_supply_first_began(office):
    for place, since in ((1, ""), (2, "2020-04-15")):
        office.contract(place, plan=BUSINESS, start_date="2026-04-01", contracted_on=since)
        office.read("04-30 1030 switch_out", place=place)
    fees = [i["supply_point"] for i in office.bill("04-30") if "early_exit" in dict(lines(i))]
    assert fees == [supply_point(1)]  # the other's term ends on that reading


def test_a_company_may_number_its_own_supply_points(office, staff):
    file = office.file([contract_row(supply_point="a-0012")])
    with pytest.raises(CommandError):
        office.command("import_contracts", file)
    Company.objects.update(own_supply_points=True)
    office.command("import_contracts", file)
    row = {"supply_point": "A0012", "date": "2026-02-10", "reading": 1030}
    office.command("import_readings", office.file([row]))
    assert [invoice["total"] for invoice in office.bill("02-10")] == [4969]
    assert staff.get("/admin/billing/customer/?q=A0012").status_code == 302


def test_a_service_from_before_is_billed_with_our_periods_only(office):
    office.contract()
    row = {"supply_point": supply_point(), "name": "警報器", "amount": 330, "start": "2020-01-01"}
    for _twice in range(2):
        office.command("import_services", office.file([row]))
    with pytest.raises(CommandError):
        office.command("import_services", office.file([row | {"start": "2021-01-01"}]))
    office.read("02-10 1030")
    assert lines(office.bill("02-10")[0]) == [("gas", 4969), ("service", 330)]


def test_the_dry_run_prints_what_the_run_then_issues(office, staff, travel):
    office.contract(plan="docomo-tokyo-general", payment_method="slip")
    office.read("02-10 1030")
    dry = office.command("run_billing", "--date", "2026-04-01", "--dry-run", "--format", "json")
    travel("04-01")
    preview = words(task(staff, BillRun, "Preview a bill run"))
    assert re.search(r"Largest invoices \d+ 見本 花子 5,442 yen", preview)
    assert [json.loads(dry) | {"number": "00000001"}] == office.bill("04-01")


@pytest.mark.parametrize(
    ("theirs", "ours", "reason"),
    [
        ({"amount": 4970}, 4969, "rounding"),
        ({"amount": 5230}, 4969, "usage"),  # 32 m³
        ({"amount": 5005}, 4969, "days"),  # 31/30 of 1,056
        ({"amount": 5118}, 4969, "table"),  # 759 + 30 x 145.31
        ({"amount": 5029}, 4969, "rate"),  # 2 yen a m³ more
        ({"amount": 5029, "usage": 29}, 4969, "usage"),
        ({"end": "2026-02-11"}, None, "not_read"),
        ({"supply_point": supply_point(9)}, None, "no_contract"),
    ],
)
def test_each_difference_from_the_old_system_has_its_likely_cause(
    office, capsys, theirs, ours, reason
):
    office.contract()
    office.read("02-10 1030")
    row = {"supply_point": supply_point(), "end": "2026-02-10", "amount": 4969} | theirs
    with pytest.raises(CommandError, match="Differences: 1"):
        call_command("compare_bills", office.file([row]), "--date=2026-02-12", "--format=json")
    found = json.loads(capsys.readouterr().out)
    assert (found["ours"], found["reason"], Invoice.objects.count()) == (ours, reason, 0)


def test_periods_left_out_of_a_comparison_are_counted_and_are_no_difference(office, staff, travel):
    for place in (1, 2):
        office.contract(place)
        office.read("02-10 1030", place=place)
    row = {"supply_point": supply_point(), "end": "2026-02-10", "amount": 4969}
    assert office.rows("compare_bills", office.file([row]), "--date", "2026-02-12") == []
    assert "leaves out: 1." in office.messages
    travel("02-12")
    upload = SimpleUploadedFile("old.csv", office.file([row | {"amount": 5118}]).read_bytes())
    page = task(staff, BillRun, "Compare with the old system", file=upload)
    assert "5,118 4,969 −149 yen The choice of table" in words(page)
    file = b64decode(select(page, "a[download]")[0].attrs["href"].split(",")[1]).decode()
    assert f"{supply_point()},2026-02-10,5118,4969,The choice of table" in file


def test_exported_contracts_and_the_reading_list_import_again(office, staff, travel):
    office.first_bill(method="debit", meter_serial="M-1", district="D1")
    office.contract(2, district="D2")
    travel("03-01")
    exported = office.rows("export_contracts")
    assert "7654321" not in str(exported)
    office.command("import_contracts", office.file(exported))
    assert "0 added, 2 unchanged" in office.messages
    [meter] = office.rows("export_reading_list", "--district", "D1")
    assert (meter["meter_serial"], meter["last_reading"]) == ("M-1", "1030")
    office.command(
        "import_readings", office.file([meter | {"date": "2026-03-10", "reading": 1060}])
    )
    assert periods(office.bill("03-10")) == [("02-11", "03-10", 30, 4969)]
    for page in ("contract/contracts", "customer/customers", "reading/reading-list"):
        path = office.folder / "list.xlsx"
        path.write_bytes(staff.get(f"/admin/billing/{page}/").getvalue())
        assert load_workbook(path).active.max_row == 3


def test_a_japanese_clerks_workbooks_are_in_japanese_and_import_again(office, staff, travel):
    office.contract(plan="docomo-tokyo-danran", option="eco", payment_method="slip")
    office.contract(2)
    office.read("02-10 1030", place=2)
    travel("02-10")
    staff.cookies["django_language"] = "ja"
    sheets = {}
    for page in (
        "customer/customers",
        "billrun/dry-run",
        "reading/reading-list",
        "contract/contracts",
    ):
        path = office.folder / "list.xlsx"
        path.write_bytes(staff.get(f"/admin/billing/{page}/").getvalue())
        headings, *rows = load_workbook(path).active.values
        sheets[page] = [dict(zip(headings, row, strict=True)) for row in rows]
        assert not re.search(
            "[a-z]{2}", re.sub(r"\w+@example.com|None|datetime", "", str(sheets[page]))
        )
    assert [each["請求額"] for each in sheets["billrun/dry-run"]] == [4969]
    office.command("import_contracts", path)
    assert "0 added, 2 unchanged" in office.messages
    filled = [
        row | {"検針日": "2026-03-10", "指針": 1060} for row in sheets["reading/reading-list"]
    ]
    office.command("import_readings", office.file(filled))
    assert "2 added" in office.messages


def test_those_without_a_login_are_invited_once_and_a_letters_code_lets_them_in(office, household):
    for place, email in ((1, "customer1@example.com"), (2, "other@example.com"), (3, "")):
        office.contract(place, email=email)
    assert [each["has_login"] for each in office.rows("export_customers")] == ["yes", "no", "no"]
    office.command("invite_customers", "--dry-run")
    assert ("1 by mail, and 1 by post" in office.messages, Notice.objects.count()) == (True, 0)
    for _twice in range(2):
        office.command("invite_customers")
    mail, letter = Notice.objects.order_by("contract")
    assert "招待コード" not in mail.body
    office.command("deliver")
    assert office.command("print_letters", "--output", office.folder)
    code = re.search("招待コード：(.+)", letter.body)[1]
    answers = [words(household.post("/my/claim/", {"code": code}, follow=True)) for _try in "12"]
    assert ["has been added" in each for each in answers] == [True, False]
    assert household.get(f"/my/usage/{Contract.objects.latest('pk').pk}/").status_code == 200


def test_a_deployment_whose_mail_goes_nowhere_fails_its_check(db, settings):
    with pytest.raises(SystemCheckError, match="EMAIL_URL"):
        call_command("check", "--deploy")
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    call_command("check", "--deploy")


def test_the_page_on_moving_in_works_as_written(office, monkeypatch):
    FuelPrice.objects.all().delete()
    monkeypatch.chdir(ROOT)
    steps = re.findall("^manage (?!demo)(.+)", Path("docs/moving-in.md").read_text("utf-8"), re.M)
    for step in steps:
        office.command(*shlex.split(step))
    first, second = office.invoices()
    assert (lines(first)[1], periods([second])[0][2]) == (("service", 330), 15)
    assert Payment.objects.get(source="transfer").customer.number == "30000000002"
    assert (first["balance"], second["balance"]) == (first["total"], 0)


def test_the_deploy_check_fails_as_a_command_when_mail_has_nowhere_to_go(manage):
    _out, said = manage("check", "--deploy", status=1, SITE_URL="https://gas.example.com")
    assert ("portal.E001" in said, "portal.E004" in said) == (True, True)


def test_the_years_sheet_lists_the_old_systems_periods_apart(office):
    contract = office.contract()
    contract.past_periods.create(start=on("2025-12-11"), end=on("01-10"), usage=41, amount=6404)
    [page] = pdf_pages(year_pdf(contract, contract.customer, 2026, on("02-01")))
    assert "以前のシステムでご請求" in page
    assert "6,404" in page


def test_invoices_can_be_exported_in_japanese(office, staff):
    office.first_bill()
    chosen = {"action": "export_in_japanese", "_selected_action": Invoice.objects.get().pk}
    path = office.folder / "invoices.xlsx"
    path.write_bytes(submit(staff, "/admin/billing/invoice/", **chosen).getvalue())
    row = dict(zip(*load_workbook(path).active.values, strict=True))
    assert (row["請求額"], re.findall("[a-z]{2}", "".join(row))) == (4969, [])
    assert "払込票" in row.values()
