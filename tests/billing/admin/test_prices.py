"""Prices without a deploy."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.admin.tariffs import prices
from billing.models import Approval, Company, EditionDraft, FuelPrice, HeatValue, TariffEdition
from billing.office.revisions.files import as_toml, read_edition
from billing.tariffs.shipped import shipped_editions
from tests.clerk import change_page, link, signed_in, submit, task, words
from tests.office import lines

GENERAL = "tokyogas-tokyo-general"
HEAD = f"""
plan = "{GENERAL}"
name = "一般料金"
starts_on = 2026-03-11
source = "An invented revision"
include = ["common", "tokyogas", "tokyo-area"]
"""
DEARER_WITH_A_FEE = """
tables = [
    { name = "A", up_to = 20, basic = 909.00, unit_rate = 145.31 },
    { name = "B", basic = 1206.00, unit_rate = 130.46 },
]
[invoicing]
carry_over = "never"
fees = [{ kind = "issue_fee", name = "払込書発行手数料", yen = 220, methods = ["slip"] }]
"""
TAXED_AT_12 = """
tax = [{ since = 2026-03-11, percent = 12 }]
tables = [{ name = "B", basic = 1075.20, unit_rate = 132.83 }]
"""


@pytest.fixture
def pricer(office, travel):
    """March's bills: 4,969 yen for 30 m³, and twice 1,194 for 3 m³, February's being carried."""
    travel("04-02")
    for place, script in ((1, "02-10 1030, 03-10 1060"), (2, "02-10 1003, 03-10 1006")):
        office.contract(place, payment_method="slip")
        office.read(script, place=place)
    office.bill("02-10", "03-10")
    return signed_in("one@example.com", "pricing")


def upload(clerk, text):
    content = text if isinstance(text, bytes) else text.encode()
    return task(
        clerk, TariffEdition, "Upload an edition", file=SimpleUploadedFile("a.toml", content)
    )


def publish(clerk):
    task(clerk, EditionDraft.objects.latest("pk"), "Publish it", reason="料金改定")
    second = signed_in(f"second{Approval.objects.count()}@example.com", "pricing")
    return words(task(second, Approval.objects.latest("pk"), "Approve it", reason="約款と照合"))


def april(office):
    office.read("04-10 1090")
    office.read("04-10 1009", place=2)
    return office.bill("04-10")


def test_a_revision_is_compared_tried_on_real_bills_and_then_bills(office, pricer):
    assert "is valid, and is not published yet" in words(upload(pricer, HEAD + DEARER_WITH_A_FEE))
    page = words(pricer.get(change_page(EditionDraft.objects.get())))
    assert "tables[2].basic 1056.00 → 1206.00" in page
    assert "invoicing.carry_over - → never" in page
    assert "Bills of 2026-03: 2. Dearer: 2. Cheaper: 0." in page
    # 150 more on each of three periods, and 220 on each of what would be three invoices.
    assert "Gas charge 7,357 yen 7,807 yen Fees 0 yen 660 yen Total 7,357 yen 8,467 yen" in page
    assert "pay their fees each month: 1." in page

    assert "Published" in publish(pricer)
    assert [lines(each) for each in april(office)] == [
        [("gas", 5119), ("issue_fee", 220)],
        [("gas", 1344), ("issue_fee", 220)],
    ]
    assert office.pending_corrections() == 0


def test_a_change_of_tax_rate(office, pricer):
    upload(pricer, HEAD + TAXED_AT_12)
    assert "No. 00000002 4,969 yen 5,060 yen" in words(
        pricer.get(change_page(EditionDraft.objects.get()))
    )
    publish(pricer)
    invoice = april(office)[0]
    assert (invoice["total"], invoice["tax"]) == (5060, 542)  # 1,075.20 + 3,984.90; 12/112 of it
    assert "12%対象" in office.pdf_text(invoice["number"])


def test_nothing_changes_until_the_second_person_agrees_or_once_it_is_too_late(office, pricer):
    upload(pricer, HEAD + DEARER_WITH_A_FEE)
    task(pricer, EditionDraft.objects.get(), "Publish it", reason="料金改定")
    assert lines(april(office)[0]) == [("gas", 4969)]
    late = task(
        signed_in("two@example.com", "pricing"), Approval.objects.get(), "Approve it", reason="x"
    )
    assert "A period from 2026-03-11 has been billed" in words(late)
    assert EditionDraft.objects.get().published_on is None


def test_a_new_plan_starts_from_a_download_and_is_sold_only_once_chosen(office, pricer, client):
    stored = TariffEdition.objects.get(plan=GENERAL)
    text = pricer.get(change_page(stored).replace("change", "download")).getvalue().decode()
    upload(pricer, text.replace(GENERAL, "our-own").encode("cp932"))
    publish(pricer)
    assert client.get("/plans/our-own/").status_code == 404
    task(pricer, TariffEdition, "Choose the plans on sale", plans=["our-own"], reason="発売")
    assert client.get("/plans/our-own/").status_code == 200
    assert Company.objects.get().plans_on_sale == ["our-own"]


def test_an_edition_that_has_not_billed_can_be_withdrawn(office, pricer):
    Company.objects.update(needs_second_person=False)
    upload(pricer, HEAD + DEARER_WITH_A_FEE)
    task(pricer, EditionDraft.objects.get(), "Publish it", reason="x")
    task(pricer, TariffEdition.objects.latest("pk"), "Withdraw this edition", reason="日付の誤り")
    assert lines(april(office)[0]) == [("gas", 4969)]


def test_every_shipped_edition_survives_download_and_upload():
    for edition in shipped_editions():
        assert read_edition("a.toml", as_toml(edition).encode()) == edition


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (HEAD + "tabels = []", "tabels: There is no such key"),
        (
            HEAD + 'tables = [{name = "A", basic = 1.234, unit_rate = 1}]',
            r"tables\[1\].basic: Give at most 2",
        ),
        (HEAD + 'tables = [{name = "A", basic = "1,056", unit_rate = 1}]', "without commas"),
        (
            HEAD + 'tables = [{name = "A", basic = 1e90, unit_rate = 1}]',
            r"tables\[1\].basic: It must be at most",
        ),
        (HEAD.replace('source = "An invented revision"', ""), "source: This key is required"),
        (HEAD + "name = ", r"line \d+|end of document"),
        (HEAD.replace('"common"', "5"), "includes '5', but there is no such part"),
        (HEAD + 'area = "tokio"' + DEARER_WITH_A_FEE, "`area` must be 'tokyo'"),
        (HEAD.replace("2026-03-11", "2026-02-11"), "from 2026-02-11 has been billed"),
        (HEAD.replace("2026-03-11", "2019-10-01"), "ships with Tanebi"),
        (b"\x81\x00\xff", "text file in UTF-8"),
    ],
)
def test_a_bad_edition_is_explained(pricer, text, complaint):
    assert re.search(complaint, words(upload(pricer, text)))
    assert not EditionDraft.objects.exists()


def test_entering_a_month_shows_its_unit_rates(office, staff):
    page = submit(
        staff, "/admin/billing/fuelprice/add/", month="2028-01", lng=67110, lpg=67110, subsidy=15
    )
    assert re.search(
        "一般料金（東京地区等）［東京ガス型］ A 139.22 \\(−6.09 yen\\) B 124.37", words(page)
    )  # + 8.91 - 15


def test_a_month_with_many_bills_is_corrected_in_the_background(office, pricer, staff, monkeypatch):
    monkeypatch.setattr(prices, "CORRECTED_IN_A_REQUEST", 1)
    march = FuelPrice.objects.get(month="2026-03-01")
    assert "many bills" in words(submit(staff, change_page(march), subsidy=10))
    figures = {"month": "2026-03", "lng": march.lng, "lpg": march.lpg, "subsidy": 10}
    review = task(staff, FuelPrice, "Correct a billed month", **figures, reason="補助の入力漏れ")
    assert "Corrections to issue: 2. Difference in all: −330 yen" in words(review)  # 33 m³
    assert FuelPrice.objects.get(pk=march.pk).subsidy == 0
    assert "Corrections issued: 2." in words(submit(staff, review))
    assert [each["total"] for each in office.invoices()[-2:]] == [-300, -30]

    low = {"month": "2026-02", "area": "tokyo", "megajoules": "40.5", "reason": "熱量の低下"}
    submit(staff, task(staff, HeatValue, "Correct a billed month", **low))
    assert office.invoices()[-2]["total"] == -392  # 4,969 less a tenth of 3,913.80, cut


def test_a_later_upload_replaces_one_that_waits_and_one_that_is_published(office, pricer):
    upload(pricer, HEAD + DEARER_WITH_A_FEE)
    task(pricer, EditionDraft.objects.get(), "Publish it", reason="料金改定")
    older = Approval.objects.get()
    upload(pricer, HEAD + DEARER_WITH_A_FEE.replace("1206", "1106"))
    publish(pricer)
    assert "record has changed" in words(pricer.get(change_page(older)))

    upload(pricer, HEAD + DEARER_WITH_A_FEE.replace("1206", "1156"))
    publish(pricer)
    assert "Replace the published" in str(Approval.objects.latest("pk"))
    assert EditionDraft.objects.get(retired_on=None) == EditionDraft.objects.latest("pk")
    assert lines(april(office)[0])[0] == ("gas", 5069)  # 100 more than 4,969
    history = change_page(TariffEdition.objects.latest("pk")).replace("change", "history")
    assert "Published" in words(pricer.get(history, follow=True))


def test_a_download_uploaded_again_differs_only_where_it_was_edited(pricer):
    stored = TariffEdition.objects.get(plan=GENERAL)
    text = pricer.get(change_page(stored).replace("change", "download")).getvalue().decode()
    upload(pricer, text.replace(f"starts_on = {stored.starts_on}", "starts_on = 2026-05-01"))
    assert [key for key, *_ in EditionDraft.objects.get().effect["keys"]] == ["starts_on"]


def test_correcting_a_month_is_no_way_to_enter_one(pricer):
    clerk = signed_in("two@example.com", "billing")
    values = {"month": "2026-06", "area": "tokyo", "megajoules": 44, "reason": "訂正"}
    assert "Nothing is billed" in words(task(clerk, HeatValue, "Correct a billed month", **values))
    assert not HeatValue.objects.exists()


def test_a_first_edition_starts_from_the_example_and_is_checked_against_a_quick_table(
    office, pricer
):
    page = pricer.get("/admin/billing/tariffedition/upload/")
    example = pricer.get(link(page, "Download an example")).getvalue().decode()
    upload(pricer, example.replace('\ntotalling = "tax_included"', '\ntotalling = "net_prices"'))
    draft = EditionDraft.objects.get()
    assert "look as if they include tax" in words(pricer.get(change_page(draft)))

    def check(draft):
        table = SimpleUploadedFile("早見表.csv", "検針月,使用量,料金\n2026-05,30,6525\n".encode())
        return words(task(pricer, draft, "Check it against a quick table", file=table))

    assert "row 2, column 料金: The table says 6,525 yen" in check(draft)
    upload(pricer, example)
    assert "All 1 rows agree" in check(EditionDraft.objects.latest("pk"))
    publish(pricer)
    task(
        pricer, TariffEdition, "Choose the plans on sale", plans=["example-general"], reason="発売"
    )
    assert "gas costs 3% more" in words(pricer.get("/plans/example-general/"))
    assert "見本地区" in words(pricer.get("/admin/billing/heatvalue/add/"))
