"""Measures the product on invented contracts with a year of history. See docs/performance.md."""

import argparse
import io
import subprocess
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks import population
from benchmarks.installation import ROOT
from benchmarks.retailer import Retailer, show, shown
from tests.servers import Postgres

TUNING = (
    "shared_buffers=2GB",
    "max_wal_size=8GB",
    "random_page_cost=1.1",
    "jit=off",
    "work_mem=64MB",
)
FORMAT_1 = "b5a84a501a220e1779fe8d22f2eb655b5a88de1d"
FORMAT_2 = "685fef13dca5244d218f67b60d87e07e53afe80a"
MAILED_CONTRACTS, BASELINE_MAILS, MONTHS_COMPARED = 10_000, 100, 9


def on_postgresql(folder: Path, contracts: int) -> None:
    with Postgres(*TUNING) as server:
        for name, size in (("small", _a_tenth(contracts)), ("large", contracts)):
            print(f"PostgreSQL, {size:,} contracts")
            site = Retailer(folder / name, server.new_database(name))
            site.fill(size)
            costs = site.measure_billing()
            if name == "large":
                site.measure_pages()
                site.measure_admin()
            costs += site.measure_collecting()
            minutes, megabytes = sum(c.seconds for c in costs) / 60, max(c.megabytes for c in costs)
            show("  The whole month", f"{minutes:.1f} minutes, {megabytes} MB")
            site.measure_idle_runs()
        site.measure_payments()
        site.measure_shared_run()
        site.measure_chasing()
        site.measure_payments("Import of payments, most ending a reminder")
        site.measure_baseline()
        site.month -= 1
        site.measure_load()


def on_sqlite(folder: Path, contracts: int) -> None:
    print(f"SQLite, {contracts:,} contracts")
    site = Retailer(folder / "sqlite")
    site.fill(contracts)
    site.measure_billing()
    site.measure_pages()
    site.measure_payments()
    site.measure_baseline()


def beside_the_release(folder: Path, contracts: int) -> None:
    """The first release comes from git, and makes its own history."""
    print(f"Bill runs side by side, PostgreSQL, {_a_tenth(contracts):,} contracts")
    with Postgres(*TUNING) as server:
        sites = {
            "Baseline: the first release": Retailer(
                folder / "first", server.new_database("first"), _code_of(FORMAT_1, folder)
            ),
            "Today's code": Retailer(folder / "today", server.new_database("today")),
        }
        seconds: dict[str, list[float]] = {name: [] for name in sites}
        for site in sites.values():
            site.fill(_a_tenth(contracts))
        for _month in range(MONTHS_COMPARED):
            for site in sites.values():
                site.read_next_month(site.contracts)
            with ThreadPoolExecutor() as pool:  # together, as the machine's speed drifts
                costs = pool.map(lambda site: site.run(*site.bill_run), sites.values())
                for name, cost in zip(sites, costs, strict=True):
                    seconds[name].append(cost.seconds)
    for name, own in seconds.items():
        show(f"  {name}", f"median {median(own):.1f} s, from {min(own):.1f} to {max(own):.1f}")
    shares = [today / first for first, today in zip(*seconds.values(), strict=True)]
    spread = f"median {median(shares):.0%}, from {min(shares):.0%} to {max(shares):.0%}"
    show("  Today's time, as a share of the same month's", spread)


def ages(folder: Path, contracts: int) -> None:
    with Postgres(*TUNING) as server:
        for name, url in (("PostgreSQL", server.new_database("ages")), ("SQLite", "")):
            print(f"Import of payments, {name}, {population.SEED_CONTRACTS} customers of each age")
            site = Retailer(folder / name, url)
            site.start()
            site.step("payments.grow")
            for kind, (new, old) in site.result("payments.rates").items():
                show(f"  {kind}", f"{new:,.0f} rows/s with one year, {old:,.0f} with ten")


def pdfs(folder: Path, contracts: int) -> None:
    size = min(contracts, MAILED_CONTRACTS)
    print(f"PDFs, mail and letters in one process, PostgreSQL, {size:,} contracts")
    with Postgres(*TUNING) as server:
        site = Retailer(folder / "pdfs", server.new_database("pdfs"))
        site.fill(size)
        site.read_next_month(size)
        site.run(*site.bill_run)
        for way, milliseconds in site.result("documents.one_invoice").items():
            show(f"  One invoice: {way}", f"{milliseconds:.1f} ms of CPU")
        plain = site.result("documents.deliver_whole", BASELINE_MAILS)
        show("  Baseline: deliver, with WeasyPrint alone", f"{plain:.1f} a second")
        cost = site.manage("deliver", "--processes", 1)
        rate = (size - BASELINE_MAILS) / cost.seconds
        show("  deliver", f"{rate:.0f} a second ({rate / plain:.0f}x), {cost.megabytes} MB")
        rate, weight = site.result("documents.letters_whole", BASELINE_MAILS)
        show("  Baseline: letters, with WeasyPrint alone", f"{rate:.1f} a second, {weight:.0f} KB")
        site.measure_letters("--processes", 1)
    filled, whole = Retailer(folder / "demo").result("documents.of_the_demo")
    show("  The demo's pages that are filled", f"{filled / (filled + whole):.1%}, {filled:,}")


def moving_in(folder: Path, contracts: int) -> None:
    print(f"Moving in, PostgreSQL, {contracts:,} customers with 24 months of history")
    with Postgres(*TUNING) as server:
        site = Retailer(folder / "moving", server.new_database("moving"))
        site.start()
        costs = []
        for command, lines in population.old_system(contracts).items():
            costs.append(cost := site.manage(command, site.file(lines)))
            show(f"  {command}", f"{cost.seconds:.0f} s, {cost.megabytes} MB")
        show("  The whole move", f"{sum(cost.seconds for cost in costs) / 60:.1f} minutes")
        rows = population.old_system(contracts)["import_history"]
        seconds = site.result("baselines.copy_in", site.file(rows))
        show("  Baseline: the history file by COPY, unchecked", f"{seconds:.1f} s")


def statements(folder: Path, contracts: int) -> None:
    size = _a_tenth(contracts)
    print(f"Import of a bank statement, SQLite, {size:,} customers who each owe one bill")
    for name, code in (("Baseline: format 2", _code_of(FORMAT_2, folder)), ("Today's code", ROOT)):
        site = Retailer(folder / name, code=code)
        site.start()
        site.manage("import_contracts", site.file(population.named_contracts(size)))
        site.manage("import_balances", site.file(population.equal_debts(size)))
        for day, (kind, rows) in enumerate(population.STATEMENTS, start=1):
            file = site.file(population.statement(kind, int(size * rows), day))
            for again in ("", ", again"):
                cost = site.manage("import_bank_statement", file)
                shown(f"{name}, {kind}{again}", int(size * rows), cost)


def _code_of(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "code", filter="data")
    return folder / "code"


def _a_tenth(contracts: int) -> int:
    return max(contracts // 10, population.SEED_CONTRACTS)


PARTS = {
    "postgresql": on_postgresql,
    "sqlite": on_sqlite,
    "release": beside_the_release,
    "ages": ages,
    "pdfs": pdfs,
    "moving": moving_in,
    "statements": statements,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contracts", type=int, default=100_000, help="a multiple of 500")
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    for name, part in PARTS.items():
        if options.only in (None, name):
            with tempfile.TemporaryDirectory(prefix="tanebi-bench-") as folder:
                part(Path(folder), options.contracts)


if __name__ == "__main__":
    main()
