"""The plain ways of billing and importing."""

import time
from itertools import islice
from pathlib import Path

from django.db import connection

from benchmarks import population
from billing.contracts.company.models import Company
from billing.invoicing.models import Invoice
from billing.issuing.run.billrun import bill_batch, id_ranges


def invoices_of_month(month: int) -> int:
    return Invoice.objects.filter(issued_on=population.run_day(month)).count()


def one_contract_a_transaction(month: int, contracts: int) -> float:
    """Invoices a second."""
    day, company, started = population.run_day(month), Company.issuer(), time.perf_counter()
    batches = (
        bill_batch(ids, company, day, dry_run=False) for ids in islice(id_ranges(day, 1), contracts)
    )
    return sum(batch.summary.invoices for batch in batches) / (time.perf_counter() - started)


def copy_in(path: str) -> float:
    """Seconds for PostgreSQL to take a history file into a bare table."""
    started = time.perf_counter()
    with connection.cursor() as cursor, Path(path).open("rb") as file:
        cursor.execute("CREATE TABLE bare (point text, a date, b date, usage int, amount int)")
        with cursor.copy("COPY bare FROM STDIN (FORMAT csv, HEADER)") as copy:
            while block := file.read(2**20):
                copy.write(block)
    return time.perf_counter() - started
