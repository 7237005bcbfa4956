"""A year of history for any number of contracts.

The product bills and collects it for 500 of them. SQL copies those under new numbers.
"""

from collections.abc import Iterable, Iterator
from io import BytesIO
from typing import Any

from django.db import connection, transaction
from django.db.models import F, Max

from benchmarks import population
from benchmarks.population import SEED_CONTRACTS
from billing import models
from billing.contracts.importer import ContractImporter
from billing.issuing.accounts.receiving import receive
from billing.issuing.run.billrun import run_billing
from billing.metering.importer import ReadingImporter
from billing.receivables.payments.balances import open_invoices
from billing.rules.basics.dates import ONE_DAY, month_of
from billing.toolkit.tables.importing import Importer, import_table

COPIED: tuple[Any, ...] = (
    *(models.Customer, models.Contract, models.ContractPlan, models.PaymentMethod, models.Reading),
    *(models.Charge, models.Invoice, models.InvoiceLine, models.Slip, models.Delivery),
    *(models.Debt, models.Payment, models.Allocation, models.LedgerEntry, models.AccountState),
)


def build(contracts: int) -> None:
    models.FuelPrice.objects.bulk_create(
        models.FuelPrice(month=month_of(population.OPENED_IN, n), lng=85_000 + 300 * n, lpg=80_000)
        for n in range(24)
    )
    _import(ContractImporter(), _contracts())
    for month in range(1, population.HISTORY_MONTHS + 1):
        _import(ReadingImporter(), population.readings(SEED_CONTRACTS, month))
        run_billing(day := population.run_day(month))
        with transaction.atomic():
            receive(
                [
                    models.Payment(
                        customer_id=i.customer_id, day=day, amount=i.left, reference=str(i)
                    )
                    for i in open_invoices()
                ],
                day,
            )
    models.Delivery.objects.update(status=models.Delivery.Status.CANCELLED)
    _copy(contracts // SEED_CONTRACTS)


def _contracts() -> Iterator[str]:
    yield (
        "customer_number,name,name_kana,email,postal_code,address,supply_point,plan,"
        "start_date,start_kind,start_reading,payment_method,carry_over\n"
    )
    for n in range(SEED_CONTRACTS):
        plan, method = population.PLANS[n % 4], population.METHODS[n % 5]
        yield (
            f"{population.number(n)},見本 花子,ミホン ハナコ,{n}@example.com,"
            f"1050000,東京都港区見本{n},"
            f"{population.supply_point(n)},{plan},{population.read_on(n, 0) + ONE_DAY},"
            f"switch,0,{method},no\n"
        )


def _import(importer: Importer, lines: Iterable[str]) -> None:
    assert import_table(importer, BytesIO("".join(lines).encode()), print).stored


def _copy(times: int) -> None:
    spans = {model: model.objects.aggregate(last=Max("pk"))["last"] for model in COPIED}

    def shifted(column: str) -> str:
        return f"CAST(CAST({column} AS bigint) + k * {SEED_CONTRACTS} AS text)"

    special = {
        (models.Customer, "number"): shifted("number"),
        (models.Customer, "email"): "k || '-' || email",
        (models.Contract, "supply_point"): shifted("supply_point"),
        (models.Invoice, "number"): f"number + k * {spans[models.Invoice]}",
        (models.Slip, "barcode"): "''",
        (models.Payment, "reference"): "k || '-' || reference",
        (models.LedgerEntry, "event_id"): f"event_id + k * {spans[models.Payment]}",
    }
    is_postgres = connection.vendor == "postgresql"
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
            table = model._meta.db_table
            for k in range(1, times):
                cursor.execute(
                    f"INSERT INTO {table} ({', '.join(columns)}) "
                    f"SELECT {', '.join(columns.values())} "
                    f"FROM {table}, (SELECT {k} AS k) copy WHERE id <= {spans[model]} ORDER BY id"
                )
            if is_postgres:
                cursor.execute(f"SELECT setval('{table}_id_seq', max(id)) FROM {table}")
        models.Counter.objects.update(last=F("last") * times)
        for statement in ("VACUUM ANALYZE", "CHECKPOINT") if is_postgres else ():
            cursor.execute(statement)
