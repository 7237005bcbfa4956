import re

import pytest
from django.contrib import admin
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from selectolax.lexbor import LexborHTMLParser

from billing.models import Company, Contract, Customer, FuelPrice, Hold, Invoice, Job, Reading
from portal.demo.households import COMPANY
from tests.clerk import change_page, signed_in, submit, words
from tests.office import contract_row, periods, supply_point

IMPORT = "/admin/billing/reading/import/"


def upload(*rows):
    text = "\r\n".join(["2月の検針", "供給地点特定番号,検針日,指針", *rows, ""])
    return SimpleUploadedFile("検針.csv", text.encode("cp932"))


def keys_shown(page):
    """Plan ids, area keys and column names. An edition's own file is folded away."""
    tree = LexborHTMLParser(page.text)
    tree.strip_tags(["script", "style", "pre"])
    keys = r"\b(?:tokyo|gunma|docomo|tokyogas)\b|\b[a-z]+_[a-z]+\b"
    return re.findall(keys, tree.root.text(separator=" "))


@pytest.mark.parametrize("language", ["ja", "en"])
def test_every_list_and_record_opens(office, staff, language):
    staff.cookies["django_language"] = language
    office.contract()
    office.read("02-10 1030, 03-10 1000")
    office.bill("03-10")
    office.pay("03-11", 100)
    for model, model_admin in admin.site._registry.items():
        base = f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        pages = [base, *(f"{base}{record.pk}/change/" for record in model.objects.all()[:1])]
        pages += [f"{base}?q=zz"] if model_admin.get_search_fields(None) else []
        for page in map(staff.get, pages):
            assert page.status_code == 200, base
            assert language == "en" or not keys_shown(page), base
        assert staff.get(f"{base}add/").status_code in (200, 403), base


def test_a_contract_links_to_its_own_records(office, staff):
    contract = office.contract()
    for model in ("reading", "invoice", "hold", "outage", "periodruling", "metererror"):
        url = f"/admin/billing/{model}/?contract={contract.pk}"
        assert url in staff.get(change_page(contract)).text
        assert staff.get(url).status_code == 200


def test_an_invoice_can_be_read_but_not_changed(office, staff):
    office.contract()
    office.read("02-10 1030")
    office.bill("02-10")
    page = change_page(Invoice.objects.get())
    assert "130.46 yen × 30 m³" in words(staff.get(page))
    assert staff.get(page.replace("change", "download")).getvalue().startswith(b"%PDF")
    assert staff.post(page, {"total": 1}).status_code == 403
    assert staff.post(page.replace("change", "delete"), {"post": "yes"}).status_code == 403
    chosen = {"_selected_action": Invoice.objects.get().pk}
    assert (
        b",4969,"
        in submit(staff, "/admin/billing/invoice/", action="export_csv", **chosen).getvalue()
    )
    assert (
        submit(staff, "/admin/billing/invoice/", action="export_xlsx", **chosen).getvalue()[:2]
        == b"PK"
    )


def test_the_company_is_entered_with_a_checked_registration_number(db, staff):
    page = submit(
        staff, "/admin/billing/company/add/", **COMPANY | {"registration_number": "T1234567890123"}
    )
    assert "check digit" in words(page)
    submit(staff, page, registration_number="T9234567890123")
    assert (Company.issuer().name, Company.issuer().plans_on_sale) == (COMPANY["name"], [])


def test_a_final_reading_entered_by_hand_ends_the_contract(office, staff):
    contract = office.contract()
    fields = {"contract": contract.pk, "day": "2026-02-06", "kind": "move_out"}
    assert "the others need one" in words(submit(staff, "/admin/billing/reading/add/", **fields))
    submit(staff, "/admin/billing/reading/add/", **fields, value=1010)
    assert str(Contract.objects.get().end_date) == "2026-02-06"
    assert periods(office.bill("02-06")) == [("01-11", "02-06", 10, 2136)]


def test_a_contract_is_entered_by_hand_as_a_clerk_types(office, staff):
    person = {"name": "見本 花子", "name_kana": "ミホン ハナコ"}
    place = {"postal_code": "105-0001", "address": "東京都港区見本1-2-3"}
    submit(staff, "/admin/billing/customer/add/", number="１２３", **person, **place)
    fields = place | {
        "customer": Customer.objects.get(number="123", postal_code="1050001").pk,
        "supply_point": "001-0000-0000-0000-01",
        "start_date": "2026/1/11",
        "start_kind": "switch",
        "start_reading": 1000,
        "plans-0-starts_on": "R8.1.11",
        "plans-0-plan": "tokyogas-tokyo-general",
    }
    submit(staff, "/admin/billing/contract/add/", **fields)
    office.read("02-10 1030")
    assert office.bill("02-10")[0]["payment_method"] == "slip"


def test_an_upload_is_previewed_then_imported_once(office, staff):
    office.contract()
    preview = submit(staff, IMPORT, file=upload(f"{supply_point()},R8.2.10,１０３０"))
    assert "New rows: 1." in words(preview)
    assert "Feb. 10, 2026 1030" in words(preview)
    assert not Reading.objects.exists()

    assert "検針.csv: 1 added" in words(submit(staff, preview))
    assert Reading.objects.get().value == 1030
    submit(staff, preview)
    assert Job.objects.count() == 2
    assert default_storage.listdir("uploads")[1] == []


def test_an_upload_with_bad_rows_stores_nothing_unless_they_are_skipped(office, staff):
    office.contract()
    preview = submit(staff, IMPORT, file=upload(f"{supply_point()},R8.2.10,1030", "<u>,02/03/26,1"))
    assert "row 4, column 検針日: '02/03/26' is ambiguous" in words(preview)
    assert "<u>" not in preview.text.lower()
    assert not Reading.objects.exists()
    assert 'value="Import only the good rows"' in preview.text
    assert "1 added, 0 unchanged, 1 skipped" in words(submit(staff, preview))


def test_a_file_that_is_no_table_is_explained(office, staff):
    page = submit(staff, IMPORT, file=SimpleUploadedFile("a.xlsx", b"PK\x03\x04 cut short"))
    assert "damaged or is not an xlsx" in words(page)


def test_staff_without_permissions_get_neither_imports_nor_pdfs(office):
    client = signed_in("clerk@example.com")
    assert client.get(IMPORT).status_code == 403
    assert client.get("/admin/billing/invoice/1/download/").status_code == 403


def test_the_other_files_can_be_uploaded_too(office, staff):
    payment = {
        "customer_number": "10000000001",
        "date": "2026-03-01",
        "amount": 1,
        "reference": "A",
    }
    for model, row in [
        ("contract", contract_row()),
        ("fuelprice", {"month": "2028-01", "lng": 85000, "lpg": 80000}),
        ("payment", payment),
    ]:
        assert 'href="import/"' in staff.get(f"/admin/billing/{model}/").text
        file = SimpleUploadedFile("table.csv", office.file([row]).read_bytes())
        preview = submit(staff, f"/admin/billing/{model}/import/", file=file)
        assert "1 added" in words(submit(staff, preview))


def test_a_missing_fuel_price_is_entered_from_its_held_item(office, staff):
    FuelPrice.objects.filter(month="2026-02-01").delete()
    office.contract()
    office.read("02-10 1030")
    assert office.bill("02-10") == []
    form = "/admin/billing/fuelprice/add/?month=2026-02"
    assert form in staff.get("/admin/billing/hold/").text
    submit(staff, form, lng=94760, lpg=94690)
    assert office.bill("02-11")[0]["total"] == 5977


def test_pressure_and_a_company_delay_are_entered_in_the_admin(office, staff):
    contract = office.contract()
    office.read("02-19 1100")
    submit(staff, change_page(contract), pressure_kpa=15)
    ruling = {"contract": contract.pk, "period_end": "2026-02-19", "note": "検針員の都合"}
    submit(staff, "/admin/billing/periodruling/add/", **ruling, delayed_by_company="on")
    assert periods(office.bill("02-19")) == [("01-11", "02-19", 113, 15725)]  # 1,232 + 128.26 x 113


def test_staff_see_and_close_the_report_of_an_unprintable_character(office, staff):
    office.contract(name="見本 \U000f1234子")
    office.read("02-10 1030")
    office.bill("02-10")
    office.command("deliver")
    page = staff.get("/admin/billing/hold/")
    assert "U+F1234" in words(page)
    submit(staff, page, action="dismiss", _selected_action=Hold.objects.get().pk)
    assert office.holds() == []


def test_a_final_reading_cannot_be_withdrawn_once_the_next_contract_has_begun(office, staff):
    office.contract()
    office.read("02-10 1030 move_out")
    office.contract(customer_number="2", start_date="2026-03-01")
    page = submit(staff, change_page(Reading.objects.get()), kind="regular")
    assert "Another contract covers this supply point" in words(page)
    assert Reading.objects.get().kind == "move_out"


def test_a_japanese_clerk_imports_by_the_names_on_the_pages(office, staff):
    staff.cookies["django_language"] = "ja"
    form = staff.get("/admin/billing/contract/import/")
    plan = {"plan": "暖らんぷらん（東京地区等）", "option": "バス暖割"}
    rows = [
        contract_row(**plan),
        contract_row(2, plan="ci-tokyo-general", payment_method="carrier"),
    ]
    with office.file(rows).open("rb") as file:
        checked = submit(staff, form, file=file)
    assert "一般ガスプラン（東京地区等）" in words(checked)
    assert keys_shown(form) + keys_shown(checked) == ["payment_method"]  # the file's own heading
    submit(staff, checked, form="#content form")
    assert [*Contract.objects.values_list("plans__plan", "plans__option")] == [
        ("docomo-tokyo-danran", "bath")
    ]
    assert not keys_shown(staff.get("/admin/reports/sales/"))


def test_the_customers_page_shows_usage_and_how_they_pay(office, staff, travel):
    office.first_bill(method="debit")
    office.read("03-10 1072")
    travel("03-11")
    page = words(staff.get(change_page(Contract.objects.get().customer)))
    assert "26/2 26/3 - - - - - - - - - - - 30 42" in page
    assert "［東京ガス型］ Direct debit" in page


def test_the_billing_role_is_told_who_does_the_procedures(office):
    page = words(signed_in("clerk@example.com", "billing").get(change_page(office.contract())))
    assert ("are for the support role" in page, "Move out" in page) == (True, False)


def test_a_search_that_finds_too_many_lists_the_first(office, staff, monkeypatch):
    monkeypatch.setattr("billing.admin.toolkit.audited.MOST_FOUND", 2)
    office.contract()
    search = f"/admin/billing/invoice/?q={Customer.objects.get().number}"
    office.read("02-10 1030, 03-10 1060")
    office.bill("03-10")
    assert "Only the first" not in words(staff.get(search))
    office.read("04-10 1090")
    office.bill("04-10")
    page = staff.get(search)
    assert page.context["cl"].result_count == 2
    assert "Only the first 2 that match are listed" in words(page)
