"""An installation full of invented contracts, and each piece of its month, timed."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks import population
from benchmarks.installation import Cost, Installation
from tests.servers import Redis, free_port, listens, wait_until

BASELINE_CONTRACTS, BASELINE_PAYMENTS, LOAD_SECONDS, SLOWEST_SHOWN = 500, 200, 30, 8


def show(work: str, figures: str) -> None:
    print(f"{work:<56}{figures}", flush=True)


def shown(work: str, count: int, cost: Cost, more: str = "") -> Cost:
    rate = f"{count / cost.seconds:,.0f} a second"
    show(f"  {work}", f"{rate}, {count:,} in {cost.seconds:.1f} s, {cost.megabytes} MB{more}")
    return cost


class Retailer(Installation):
    def start(self) -> None:
        self.manage("migrate")
        self.manage("demo", "--empty")

    def fill(self, contracts: int) -> None:
        self.contracts, self.month = contracts, population.HISTORY_MONTHS
        self.start()
        self.step("history.build", contracts)

    def result(self, name: str, *arguments: object) -> Any:
        return json.loads(self.step(name, *arguments).output)

    def file(self, lines: Iterable[str]) -> Path:
        with (path := self.folder / "rows.csv").open("w") as file:
            file.writelines(lines)
        return path

    def read_next_month(self, contracts: int) -> Cost:
        self.month += 1
        return self.manage("import_readings", self.file(population.readings(contracts, self.month)))

    @property
    def bill_run(self) -> tuple[object, ...]:
        return "manage", "run_billing", "--date", population.run_day(self.month)

    def show_run(self, work: str, cost: Cost) -> Cost:
        return shown(work, self.result("baselines.invoices_of_month", self.month), cost)

    def measure_billing(self) -> list[Cost]:
        return [
            shown("Import of readings", self.contracts, self.read_next_month(self.contracts)),
            self.show_run("Bill run, one process", self.run(*self.bill_run)),
        ]

    def measure_collecting(self) -> list[Cost]:
        costs = [shown("PDFs and mail", self.contracts, self.manage("deliver"))]
        shutil.rmtree(self.folder / "mail")
        costs.append(self.measure_letters())
        request, day = self.folder / "debits.txt", population.debit_day(self.month)
        asking = self.manage("export_debits", "--date", day, "--output", request)
        count = self.result("history.answer_debits", request)
        answering = self.manage("import_debit_results", request, "--date", day)
        return [*costs, shown("Debit file", count, asking), shown("Its results", count, answering)]

    def measure_letters(self, *flags: object) -> Cost:
        (post := self.folder / "post").mkdir()
        count, day = self.result("documents.letters_waiting"), population.run_day(self.month)
        cost = self.manage("print_letters", "--date", day, "--output", post, *flags)
        weight = sum(each.stat().st_size for each in post.iterdir()) / count / 1000
        return shown("Letters", count, cost, f", {weight:.1f} KB each")

    def measure_idle_runs(self) -> None:
        for name, milliseconds in self.result("daily.idle", self.month).items():
            show(f"  Idle {name}", f"{milliseconds:.0f} ms")

    def measure_chasing(self) -> None:
        cost = self.step("daily.chasing", self.month)
        plain, count, cost.seconds = json.loads(cost.output)
        show("  Baseline: chasing one contract a transaction", f"{plain:,.0f} a second")
        shown("Chasing", count, cost)

    def measure_payments(self, work: str = "Import of payments") -> None:
        plain = self.result("payments.one_a_transaction", self.month, BASELINE_PAYMENTS)
        show("  Baseline: one payment a transaction", f"{plain:,.0f} a second")
        lines = self.result("history.payments", self.month)
        cost = self.manage("import_payments", self.file(lines))
        shown(work, len(lines) - 1, cost)

    def measure_baseline(self) -> None:
        self.read_next_month(BASELINE_CONTRACTS)
        rate = self.result("baselines.one_contract_a_transaction", self.month, BASELINE_CONTRACTS)
        show("  Baseline: billing one contract a transaction", f"{rate:,.0f} a second")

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
        times = self.result("pages.staff_pages", self.month)
        slowest = sorted(times, key=times.get, reverse=True)[:SLOWEST_SHOWN]
        for path in ("billing/company/", *slowest):
            show(f"  /admin/{path} ", f"{times[path]:,.0f} ms")
        show("  Admin pages timed", str(len(times)))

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
