import pytest
from django.core.management import CommandError
from django.db import connection
from django.utils import translation

from billing.contracts.importer import ContractImporter
from billing.metering.importer import ReadingImporter
from billing.models import Contract, Customer, FuelPrice, PaymentMethod, Reading
from tests.office import contract_row, periods, supply_point

BANK = {
    "payment_method": "debit",
    "bank_code": "5",
    "branch_code": "12",
    "account_type": "普通",
    "account_number": "98765",
    "account_holder": "ﾐﾎﾝ ﾊﾅｺ",
}


def test_lost_zeros_come_back_and_the_account_number_is_encrypted(office):
    office.contract(postal_code="600001", **BANK)
    method = PaymentMethod.objects.get()
    assert (method.bank_code, method.branch_code, method.account_number) == (
        "0005",
        "012",
        "0098765",
    )
    assert (method.account_holder, Customer.objects.get().postal_code) == (
        "ミホン ハナコ",
        "0600001",
    )
    with connection.cursor() as cursor:
        cursor.execute("SELECT account_number FROM billing_paymentmethod")
        assert "98765" not in cursor.fetchone()[0]


def test_the_same_file_twice_changes_nothing(office):
    path = office.file([contract_row(1, **BANK), contract_row(2), contract_row(2)])
    office.command("import_contracts", path)
    assert "2 added, 1 unchanged" in office.messages
    office.command("import_contracts", path)
    assert "0 added, 3 unchanged" in office.messages


def test_a_customer_may_hold_several_contracts(office):
    second = contract_row(1, supply_point=supply_point(2), address="東京都港区見本9-9")
    office.command("import_contracts", office.file([contract_row(1), second]))
    assert Customer.objects.get().contracts.count() == 2


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"plan": "cheap"}, "plan: Unknown plan"),
        ({"option": "set"}, "option: Unknown option"),
        ({"start_date": "2019-09-30"}, "start_date: tokyogas-tokyo-general has no edition"),
        ({"payment_method": "carrier"}, "payment_method: tokyogas-tokyo-general is paid by"),
        ({"plan": "tokyogas-tokyo-business", "option": "debit"}, "option: This option is only"),
        ({"start_reading": 10000}, "start_reading: This does not fit"),
        (BANK | {"branch_code": ""}, "branch_code: The rest of the bank account"),
        ({"supply_point": "1.00E+14"}, "supply_point: A spreadsheet took"),
        ({"supply_point": "100000000000002"}, "supply_point: '100000000000002' is not"),
        ({"supply_point": supply_point(1), "start_date": "2026-05-01"}, "supply_point: Customer"),
        ({"name": "??田 京子"}, "name: '??田 京子' lost a character"),
        ({"name": ""}, "name: This cell is empty"),
        ({"email": "a@example.com\nBcc: b@example.com"}, "email: "),
        ({"postal_code": "105-002"}, "postal_code: '105-002' is not"),
    ],
)
def test_one_bad_contract_stores_none(office, changes, problem):
    path = office.file([contract_row(1), contract_row(2, **changes)])
    with pytest.raises(CommandError, match="Nothing was stored"):
        office.command("import_contracts", path)
    assert f"table.csv: row 3, column {problem}" in office.messages
    assert not Customer.objects.exists()


def test_dry_run_and_skipping(office):
    path = office.file([contract_row(1), contract_row(2, plan="cheap", start_kind="?")])
    office.command("import_contracts", path, "--skip-bad-rows", "--dry-run")
    assert not Contract.objects.exists()
    office.command("import_contracts", path, "--skip-bad-rows")
    assert "1 added, 0 unchanged, 1 skipped" in office.messages
    assert Contract.objects.get().supply_point == supply_point(1)


def test_an_import_never_overwrites(office):
    office.contract()
    with pytest.raises(CommandError):
        office.contract(start_reading=5)
    assert "start_reading: This conflicts with what is stored (1000)" in office.messages
    with pytest.raises(CommandError):
        office.command(
            "import_fuel_prices", office.file([{"month": "2026-02", "lng": 90000, "lpg": 57110}])
        )
    assert not FuelPrice.objects.filter(lng=90000).exists()


@pytest.mark.parametrize(
    ("readings", "problem"),
    [
        ("02-10 1031", "reading: This conflicts with what is stored (1030)"),
        ("02-10 -", "reading: This conflicts"),
        ("01-25 1010", "date: This contract is invoiced up to 2026-02-10"),
        ("02-10 1030 move_out", "date: This contract is invoiced up to 2026-02-10"),
        ("01-09 990", "date: No contract at this supply point runs on 2026-01-09"),
        ("03-10 - regular", "reading: A regular reading needs a value"),
        ("03-10 1060 absent", "reading: An absent reading has no value"),
        ("03-10 1060, 03-10 1061", "reading: A duplicate in row 3 conflicts"),
        ("04-10 1090, 03-10 1060 move_out", "date: No contract at this supply point runs"),
    ],
)
def test_readings_that_are_refused(office, readings, problem):
    office.contract()
    office.read("02-10 1030")
    office.bill("02-10")
    with pytest.raises(CommandError):
        office.read(readings)
    assert f"row 2, column {problem}" in office.messages
    assert (Reading.objects.count(), Contract.objects.get().end_date) == (1, None)


def test_an_unknown_supply_point_is_refused(office):
    with pytest.raises(CommandError):
        office.read("02-10 1030")
    assert f"row 2, column supply_point: Unknown supply point {supply_point()}" in office.messages


def test_skipping_takes_neither_side_of_a_conflict(office):
    office.contract()
    office.read("02-10 1030, 03-10 1060, 02-10 1031", "--skip-bad-rows")
    assert list(Reading.objects.values_list("value", flat=True)) == [1060]


def test_readings_in_any_order_find_the_contract_of_their_day(office):
    office.contract()
    office.read("02-10 1030 move_out, 01-10 1000")
    office.contract(
        customer_number="2", start_kind="move_in", start_date="2026-02-24", start_reading=1030
    )
    office.read("04-10 1070, 02-10 1030 move_out, 03-10 1040")
    invoices = office.bill("04-10")
    assert [invoice["customer_number"] for invoice in invoices] == ["10000000001", "2", "2"]
    assert [amount for *_period, amount in periods(invoices)] == [4969, 1832, 4969]


def test_an_invoiced_reading_may_turn_out_to_be_the_last(office):
    office.contract()
    office.read("02-10 1030")
    office.bill("02-10")
    office.read("02-10 1030 switch_out")
    assert office.bill("06-01") == []
    assert (str(Contract.objects.get().end_date), office.holds()) == ("2026-02-10", [])


def test_an_unknown_heading_that_looks_like_the_subsidy_is_not_ignored(office):
    path = office.file(
        [{"検針月": "2028-01", "LNG（円/t）": 85000, "LPG": 80000, "国の補助分": 18}]
    )
    with pytest.raises(CommandError, match="Is '国の補助分' the column subsidy"):
        office.command("import_fuel_prices", path)


def test_a_reference_that_lost_its_zeros_is_the_same_payment(office):
    office.contract()
    office.pay("03-11", 5000, "000123")
    office.pay("03-11", 5000, "123")
    assert "0 added, 1 unchanged" in office.messages


def test_imports_take_the_words_that_the_admin_shows():
    parsers = {c.name: c.parse for c in (*ContractImporter.columns, *ReadingImporter.columns)}
    shown = {
        "kind": Reading._meta.get_field("kind"),
        "start_kind": Contract._meta.get_field("start_kind"),
        "payment_method": PaymentMethod._meta.get_field("kind"),
        "account_type": PaymentMethod._meta.get_field("account_type"),
    }
    with translation.override("ja"):
        for column, field in shown.items():
            for value, label in field.choices:
                assert parsers[column](str(label)) == value
