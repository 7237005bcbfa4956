"""A year of history for any number of contracts.

The product bills and collects it for 500 of them. SQL copies those under new numbers.
"""

from collections.abc import Iterable
from io import BytesIO
from pathlib import Path
from typing import Any

from django.db import connection
from django.db.models import F, Max

from benchmarks import population
from benchmarks.population import SEED_CONTRACTS
from billing import models, triggers
from billing.collecting.payments.importer import PaymentImporter
from billing.contracts.importer import ContractImporter
from billing.issuing.run.billrun import run_billing
from billing.metering.importer import ReadingImporter
from billing.office import closing
from billing.receivables.payments.balances import open_invoices
from billing.rules.basics.dates import ONE_DAY, end_of_month, month_of
from billing.toolkit.tables.importing import Importer, import_table
from portal.demo.outside import bank_result

COPIED: tuple[Any, ...] = (
    *(models.Customer, models.Contract, models.ContractPlan, models.PaymentMethod, models.Reading),
    *(models.Charge, models.Invoice, models.InvoiceLine, models.Slip, models.Delivery, models.Turn),
    *(models.Debt, models.Payment, models.Allocation, models.LedgerEntry, models.AccountState),
)


def build(contracts: int) -> None:
    start()
    for month in range(1, population.HISTORY_MONTHS + 1):
        bill(month)
        import_lines(PaymentImporter(), payments(month))
    models.Delivery.objects.update(status=models.Delivery.Status.CANCELLED)
    _copy(contracts // SEED_CONTRACTS)
    last_day = end_of_month(population.run_day(population.HISTORY_MONTHS))
    closing._close(last_day, last_day + ONE_DAY)  # with the months before it, as one


def start() -> None:
    models.FuelPrice.objects.bulk_create(
        models.FuelPrice(
            month=month_of(population.OPENED_IN, n), lng=85_000 + 300 * (n % 24), lpg=80_000
        )
        for n in range(population.LONGEST_MONTHS + 1)
    )
    models.Company.objects.update(shows_barcode=True)
    import_lines(ContractImporter(), population.contracts(SEED_CONTRACTS))


def bill(month: int, contracts: int = SEED_CONTRACTS) -> None:
    import_lines(ReadingImporter(), population.readings(contracts, month))
    run_billing(population.run_day(month))


def payments(month: int) -> list[str]:
    """A payments file that settles every open invoice, except where a debit has failed."""
    day, owed = population.run_day(month), open_invoices().filter(contract__failures=None)
    rows = owed.values_list("customer__number", "left", "number")
    lines = (f"{customer},{day},{left},bill-{number}\n" for customer, left, number in rows)
    return ["customer_number,date,amount,reference\n", *lines]


def answer_debits(path: str) -> int:
    """Turn a request into the bank's answer, with one debit in fifty refused. Returns how many."""
    count = (request := Path(path).read_bytes()).count(b"\n") - 3
    Path(path).write_bytes(bank_result(request, dict.fromkeys(range(0, count, 50), "1")))
    return count


def import_lines(importer: Importer, lines: Iterable[str], *, dry_run: bool = False) -> None:
    file = BytesIO("".join(lines).encode())
    assert not import_table(importer, file, print, dry_run=dry_run).bad_rows


def _copy(times: int) -> None:
    spans = {model: model.objects.aggregate(last=Max("pk"))["last"] for model in COPIED}

    def shifted(column: str) -> str:
        return f"CAST(CAST({column} AS bigint) + k * {SEED_CONTRACTS} AS text)"

    special = {
        (models.Customer, "number"): shifted("number"),
        (models.Customer, "email"): "k || '-' || email",
        (models.Contract, "supply_point"): shifted("supply_point"),
        (models.Invoice, "number"): f"number + k * {spans[models.Invoice]}",
        (models.Debt, "reference"): f"CAST(id + k * {spans[models.Invoice]} AS text)",
        (models.Slip, "barcode"): "''",
        (models.Payment, "reference"): "k || '-' || reference",
        (models.LedgerEntry, "event_id"): f"event_id + k * {spans[models.Payment]}",
    }
    is_postgres = connection.vendor == "postgresql"
    if not is_postgres:
        triggers.lift_triggers(connection)  # or each copy would give its contract another turn
    with connection.cursor() as cursor:
        cursor.execute(
            "SET session_replication_role = replica" if is_postgres else "PRAGMA foreign_keys = OFF"
        )
        for model in COPIED:
            columns = {}
            for field in model._meta.concrete_fields:
                name, target = (
                    f'"{field.column}"',
                    model if field.primary_key else field.related_model,
                )
                copied = f"{name} + k * {spans[target]}" if target in spans else name
                columns[name] = special.get((model, field.name), copied)
            table, key = model._meta.db_table, model._meta.pk.column
            for k in range(1, times):
                cursor.execute(
                    f"INSERT INTO {table} ({', '.join(columns)}) "
                    f"SELECT {', '.join(columns.values())} "
                    f"FROM {table}, (SELECT {k} AS k) copy "
                    f"WHERE {key} <= {spans[model]} ORDER BY {key}"
                )
            if is_postgres and model._meta.auto_field:
                cursor.execute(f"SELECT setval('{table}_id_seq', max(id)) FROM {table}")
        models.Counter.objects.update(last=F("last") * times)
        for statement in ("VACUUM ANALYZE", "CHECKPOINT") if is_postgres else ():
            cursor.execute(statement)
    triggers.install_triggers(connection)
