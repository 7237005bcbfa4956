import csv
from datetime import date
from io import StringIO
from uuid import uuid4

import openpyxl
import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

from billing import models
from billing.collecting.cards.charging import queue_charges
from billing.collecting.cards.reconciling import work_off
from billing.collecting.payments import adjusting
from billing.issuing.certificates import ordering
from billing.issuing.deposits.holding import take_deposit
from billing.tariffs.shipped import store_shipped_editions
from billing.triggers import install_triggers, lift_triggers
from portal.demo.stripe_stand_in import card_reference
from tests.office import DOCOMO, on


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
    lift_triggers(connection)
    with connection.cursor() as cursor:
        cursor.execute(sql)
    connection.check_constraints()
    install_triggers(connection)


@pytest.mark.parametrize(
    "table", ["invoice", "invoiceline", "charge", "ledgerentry", "payment", "allocation", "debt"]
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
    "UPDATE billing_allocation SET amount = 4970": "4,970 yen of payment",
    "UPDATE billing_allocation SET amount = 4000": "is allocated to invoice 00000001, not 4,969",
    f"UPDATE billing_payment SET customer_id = {SOMEONE_ELSE}": "invoice 00000001, not 0",
    'UPDATE billing_debt SET "left" = 1': "00000002 has 1 yen unpaid, not 4,938",
    "UPDATE billing_debt SET due_on = '2026-12-31'": "debt of invoice 00000001 does not agree",
    "UPDATE billing_accountstate SET cleared_until = '2026-01-01'": "is out of date",
    "DELETE FROM billing_delivery": "never queued",
    "UPDATE billing_delivery SET status = 'sent'": "PDF is not stored",
}


@pytest.mark.parametrize(("sql", "fault"), DAMAGE.items())
def test_check_books_finds_damage(billed, sql, fault):
    behind_the_guards(sql)
    with pytest.raises(CommandError, match="not in order"):
        billed.command("check_books")
    assert fault in billed.messages


MONEY_DAMAGE = {
    "UPDATE billing_ledgerentry SET event = 'x' WHERE event = 'refund'": "has no cause",
    "UPDATE billing_refund SET amount = 9999": "is not met from the customer's credit",
    "UPDATE billing_writeoff SET amount = 7": "is not set against its invoice",
    "DELETE FROM billing_allocation WHERE amount < 0": "100 yen of payment",
    "DELETE FROM billing_allocation WHERE refund_id IS NULL": "0 yen of payment",
    "UPDATE billing_extra SET amount = 7": "differs from its charge",
    "UPDATE billing_invoiceline SET tax_percent = 10": "late interest on invoice",
    "UPDATE billing_certificate SET fee = 7": "is not charged exactly once",
    "UPDATE billing_paymentrequest SET payment_id = NULL": "is paid without a payment",
    "UPDATE billing_paymentrequest SET amount = 7": "not for the amount that was requested",
    "UPDATE billing_debit SET result = '1'": "disagree on whether it was paid",
    "UPDATE billing_cardcharge SET status = 'failed'": "and its payment disagree",
    "UPDATE billing_slip SET amount = 7": "does not agree with its slip",
    "UPDATE billing_slipreceipt SET amount = 7": "is not booked",
    "UPDATE billing_slipreceipt SET status = 'cancelled'": "is cancelled, but its payment stands",
    "UPDATE billing_deposit SET amount = 7": "deposits held do not agree",
    "UPDATE billing_unmatchedmoney SET amount = 7": "unmatched money does not agree",
}


def test_check_books_finds_damage_to_every_kind_of_money(office, stripe):
    office.first_bill(method="debit")
    office.first_bill(method="card", place=2, card_reference=card_reference("good"))
    for place in (3, 4):
        office.first_bill(place=place)
    office.debit("03-12")
    queue_charges(on("03-12"))
    work_off(on("03-12"))
    slip, contract = models.Slip.objects.earliest("pk"), models.Contract.objects.earliest("pk")
    receipt = {"kind": "02", "date": "2026-04-12", "time": "1200", "store": "1", "chain_name": "店"}
    office.command(
        "import_slip_returns",
        office.file([receipt | {"barcode": f"EAN{slip.barcode}", "amount": 4969}]),
    )
    office.pay("03-01", 100, "wrong", place=4)
    adjusting.reverse(models.Payment.objects.get(reference="wrong"), on("03-02"), "x", requeue=True)
    adjusting.write_off(models.Invoice.objects.get(number=4), on("04-01"), "x")
    office.pay("03-20", 500)
    adjusting.refund(contract.customer, 500, on("03-21"), "x")
    take_deposit(contract, 4000, 4000, on("03-21"))
    docomo = office.contract(5, plan=DOCOMO)
    ordering.issue(ordering.Order(docomo, "contract"), uuid4(), 330, on("03-21"))
    office.read("04-15 1060", place=3)
    office.bill("04-15")

    for sql, fault in MONEY_DAMAGE.items():
        with transaction.atomic():
            behind_the_guards(sql)
            with pytest.raises(CommandError, match="not in order"):
                office.command("check_books")
            transaction.set_rollback(True)
        assert fault in office.messages, sql


@pytest.mark.parametrize("is_billed", [False, True])
def test_check_books_finds_interest_that_the_facts_do_not_give(office, is_billed):
    office.first_bill()
    office.pay("03-23", 4969)
    models.Extra.objects.update(amount=99_999)
    if is_billed:
        office.read("03-10 1060")
        office.command("run_billing", "--date", on("03-24"))
    with pytest.raises(CommandError, match="not in order"):
        office.command("check_books")
    assert "late_interest for invoice 00000001 is 99,999 yen, not 13" in office.messages


def test_check_books_finds_missing_triggers_and_altered_pdfs(billed):
    billed.pdf_text(1)
    with default_storage.open(models.StoredPdf.objects.get().path, "ab") as file:
        file.write(b" ")
    lift_triggers(connection)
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
