import csv
from datetime import date
from io import StringIO

import openpyxl
import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

from billing import models
from billing.guards import install_guards, lift_guards
from billing.tariffs.shipped import store_shipped_editions


@pytest.fixture
def billed(office):
    office.contract()
    office.contract(2)
    office.read("02-10 1030, 03-10 1060")
    office.bill("02-10", "03-10")
    office.pay("03-11", 5000)
    return office


def behind_the_guards(sql):
    connection.check_constraints()  # PostgreSQL alters no table with deferred checks pending
    lift_guards(connection)
    with connection.cursor() as cursor:
        cursor.execute(sql)
    connection.check_constraints()
    install_guards(connection)


@pytest.mark.parametrize(
    "table", ["invoice", "invoiceline", "charge", "ledgerentry", "payment", "allocation"]
)
@pytest.mark.parametrize("sql", ["UPDATE billing_{} SET id = id", "DELETE FROM billing_{}"])
def test_the_database_refuses_to_change_issued_records(billed, table, sql):
    refusal = pytest.raises(IntegrityError, match="cannot be changed or deleted")
    with refusal, transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql.format(table))


def test_the_database_refuses_a_second_charge_for_a_period(billed):
    charge = models.Charge.objects.first()
    charge.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        models.Charge.objects.bulk_create([charge])


def test_the_database_refuses_overlapping_contracts(office):
    contract = office.contract()
    contract.pk, contract.start_date = None, date(2026, 6, 1)
    with pytest.raises(IntegrityError, match="cannot overlap"), transaction.atomic():
        models.Contract.objects.bulk_create([contract])


def test_an_edition_is_frozen_once_it_has_billed(billed):
    editions = models.TariffEdition.objects
    with pytest.raises(IntegrityError, match="has billed"), transaction.atomic():
        editions.filter(plan="tokyogas-tokyo-general").update(content={})
    unused = editions.get(plan="ci-tokyo-general")
    editions.filter(pk=unused.pk).update(content=unused.content | {"name": "outdated"})
    store_shipped_editions("default")
    assert editions.get(pk=unused.pk).content == unused.content


SOMEONE_ELSE = "(SELECT max(id) FROM billing_customer)"
DAMAGE = {
    "UPDATE billing_invoice SET number = 5 WHERE number = 2": "jump from 1 to 5",
    "UPDATE billing_counter SET last = 7": "counter stands at 7",
    "UPDATE billing_invoice SET total = 1": "do not add up",
    "UPDATE billing_invoice SET tax = 1": "does not follow from its lines",
    "UPDATE billing_charge SET amount = 1": "differs from its charge",
    "UPDATE billing_invoiceline SET charge_id = NULL": "is on no invoice",
    "UPDATE billing_charge SET start = '2026-02-10' WHERE start = '2026-02-11'": "billed twice",
    "UPDATE billing_charge SET start = '2026-02-12' WHERE start = '2026-02-11'": "not billed",
    "DELETE FROM billing_ledgerentry WHERE credit = 'tax_payable'": "not agree with invoice 1",
    "DELETE FROM billing_ledgerentry WHERE debit = 'bank'": "not agree with payment P1",
    f"UPDATE billing_ledgerentry SET customer_id = {SOMEONE_ELSE}": "not on the account",
    "UPDATE billing_allocation SET amount = 4970": "More than the total",
    "UPDATE billing_allocation SET amount = 4000": "More than the amount of payment",
    f"UPDATE billing_payment SET customer_id = {SOMEONE_ELSE}": "another customer",
    "DELETE FROM billing_delivery": "never queued",
    "UPDATE billing_delivery SET status = 'sent'": "PDF is not stored",
}


@pytest.mark.parametrize(("sql", "fault"), DAMAGE.items())
def test_check_books_finds_damage(billed, sql, fault):
    behind_the_guards(sql)
    with pytest.raises(CommandError, match="not in order"):
        billed.command("check_books")
    assert fault in billed.messages


def test_check_books_finds_missing_triggers_and_altered_pdfs(billed):
    billed.pdf_text(1)
    with default_storage.open(models.StoredPdf.objects.get().path, "ab") as file:
        file.write(b" ")
    lift_guards(connection)
    with pytest.raises(CommandError):
        billed.command("check_books")
    assert "guard_invoice_update is missing" in billed.messages
    assert "missing or altered" in billed.messages


def test_exports_open_in_japanese_excel_and_keep_text_as_text(office, tmp_path):
    office.contract(name="=1+1", customer_number="007")
    office.read("02-10 1030")
    office.bill("02-10")

    text = office.command("export_invoices", "--format", "csv")
    assert text.startswith("\ufeffnumber,")
    [row] = csv.DictReader(StringIO(text[1:]))
    assert (row["name"], row["total"], row["gas"]) == ("'=1+1", "4969", "4969")

    office.command("export_invoices", "--format", "xlsx", "--output", tmp_path / "out.xlsx")
    headings, cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active.rows
    saved = {h.value: (c.value, c.data_type) for h, c in zip(headings, cells, strict=True)}
    assert (saved["name"], saved["customer_number"]) == (("=1+1", "s"), ("007", "s"))
    assert saved["total"] == (4969, "n")
