"""Measures the product on invented contracts with a year of history. See docs/performance.md."""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

from benchmarks import population
from benchmarks.installation import Cost, Installation
from tests.servers import Postgres, Redis, free_port, listens, wait_until

TUNING = ("shared_buffers=2GB", "max_wal_size=8GB", "random_page_cost=1.1")
BASELINE_CONTRACTS, BASELINE_PDFS, PDFS, LOAD_SECONDS = 500, 40, 1000, 30
PARTS = ("postgresql", "sqlite", "ages", "pdfs")


def show(work: str, figures: str) -> None:
    print(f"{work:<52}{figures}", flush=True)


class Retailer(Installation):
    def fill(self, contracts: int) -> None:
        self.contracts, self.month = contracts, population.HISTORY_MONTHS
        self.manage("migrate")
        self.manage("demo", "--empty")
        self.step("history.build", contracts)

    def result(self, name: str, *arguments: int) -> Any:
        return json.loads(self.step(name, *arguments).output)

    def read_next_month(self, contracts: int) -> Cost:
        self.month += 1
        with (path := self.folder / "readings.csv").open("w") as file:
            file.writelines(population.readings(contracts, self.month))
        return self.manage("import_readings", path)

    @property
    def bill_run(self) -> tuple[object, ...]:
        return "manage", "run_billing", "--date", population.run_day(self.month)

    def show_run(self, work: str, cost: Cost) -> None:
        issued = self.result("baselines.invoices_of_month", self.month)
        rate = f"{issued / cost.seconds:,.0f} invoices/s"
        show(f"  {work}", f"{rate}, {issued:,} in {cost.seconds:.1f} s, {cost.megabytes} MB")

    def measure_month(self) -> None:
        cost = self.read_next_month(self.contracts)
        show(
            "  Import of readings",
            f"{self.contracts / cost.seconds:,.0f} rows/s, {cost.megabytes} MB",
        )
        self.show_run("Bill run, one process", self.run(*self.bill_run))

    def measure_payments(self) -> None:
        lines = self.result("history.payments", self.month)
        (path := self.folder / "payments.csv").write_text("".join(lines))
        cost = self.manage("import_payments", path)
        rate = (len(lines) - 1) / cost.seconds
        show("  Import of payments", f"{rate:,.0f} rows/s, {cost.megabytes} MB")

    def measure_baseline(self) -> None:
        self.read_next_month(BASELINE_CONTRACTS)
        rate = self.result("baselines.one_contract_a_transaction", self.month, BASELINE_CONTRACTS)
        show("  Baseline: one contract a transaction", f"{rate:,.0f} invoices/s")

    def measure_shared_run(self) -> None:
        self.read_next_month(self.contracts)
        with Redis() as broker:
            self.env["CELERY_BROKER_URL"] = broker.url
            with self.running("celery", "-A", "portal", "worker", "--pool", "solo") as worker:
                cost = self.run(*self.bill_run, "--with-workers")
            del self.env["CELERY_BROKER_URL"]
        cost.megabytes = max(cost.megabytes, worker.megabytes)
        self.show_run("Bill run, with one Celery worker", cost)

    def measure_pages(self) -> None:
        for name, (median, high) in self.result("pages.customer_pages", self.month).items():
            show(f"  {name}", f"median {median:.0f} ms, 95% under {high:.0f} ms")

    def measure_admin(self) -> None:
        for name, (first, second) in self.result("pages.staff_pages").items():
            show(f"  Admin: {name}", f"{first:,.0f} ms, then {second:,.0f} ms")

    def measure_load(self) -> None:
        self.read_next_month(self.contracts)
        port = free_port()
        with self.running("gunicorn", "portal.wsgi", "--workers", 2, "--bind", f"127.0.0.1:{port}"):
            wait_until(lambda: listens(port))
            with self.running(*self.bill_run):
                found = self.result("pages.load", port, LOAD_SECONDS)
        median, high = found["spread"]
        counts = f"{found['requests']:,} requests, {found['errors']} errors"
        show(
            "  Load during a bill run", f"{counts}, median {median:.0f} ms, 95% under {high:.0f} ms"
        )


def on_postgresql(folder: Path, contracts: int) -> None:
    with Postgres(*TUNING) as server:
        for size in (max(contracts // 10, population.SEED_CONTRACTS), contracts):
            print(f"PostgreSQL, {size:,} contracts")
            name = f"of_{size}_{free_port()}"
            site = Retailer(folder / name, server.new_database(name))
            site.fill(size)
            site.measure_month()
        site.measure_pages()
        site.measure_admin()
        site.measure_payments()
        site.measure_shared_run()
        site.measure_baseline()
        site.month -= 1
        site.measure_load()


def on_sqlite(folder: Path, contracts: int) -> None:
    print(f"SQLite, {contracts:,} contracts")
    site = Retailer(folder / "sqlite")
    site.fill(contracts)
    site.measure_month()
    site.measure_pages()
    site.measure_payments()
    site.measure_baseline()


def ages(folder: Path, contracts: int) -> None:
    print(f"Import of payments, SQLite, {population.SEED_CONTRACTS} contracts")
    site = Retailer(folder / "ages")
    site.manage("demo", "--empty")
    rates = site.result("payments.by_age")
    for age, (own, replayed) in zip(("one year", "ten years"), rates, strict=True):
        show(f"  With {age} of history", f"{own:,.0f} rows/s")
        show("    Baseline: each account cleared from its start", f"{replayed:,.0f} rows/s")


def pdfs(folder: Path, contracts: int) -> None:
    print("Invoice PDFs, one process")
    site = Retailer(folder / "pdfs")
    site.fill(population.SEED_CONTRACTS)
    count = min(PDFS, contracts)
    plain, own = site.result("baselines.pdfs_side_by_side", BASELINE_PDFS, count)
    show("  Baseline: WeasyPrint as it comes", f"{plain:.2f} a second")
    show("  Tanebi, taking turns with it", f"{own:.2f} a second ({own / plain:.1f}x)")
    cost = site.step("baselines.pdfs_as_stored", count)
    found = json.loads(cost.output)
    show(
        f"  Tanebi, {count:,} in a row",
        f"{found['rate']:.2f} a second, largest "
        f"{found['largest'] / 1000:.0f} KB, {cost.megabytes} MB, "
        f"{found['growth']:+.0%} after the first tenth",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contracts", type=int, default=100_000, help="a multiple of 500")
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    for name, part in zip(PARTS, (on_postgresql, on_sqlite, ages, pdfs), strict=True):
        if options.only in (None, name):
            with tempfile.TemporaryDirectory(prefix="tanebi-bench-") as folder:
                part(Path(folder), options.contracts)


if __name__ == "__main__":
    main()
