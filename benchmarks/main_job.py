"""Times the commands of the main job on invented contracts, in a scratch SQLite database.

Each figure is the wall time and peak memory of a whole command, start-up included.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

MANAGE = Path(__file__).resolve().parent.parent / "manage.py"
PLANS = (
    "tokyogas-tokyo-general",
    "docomo-tokyo-general",
    "docomo-tokyo-danran",
    "ci-tokyo-general",
)
CONTRACT_COLUMNS = (
    "customer_number,name,name_kana,postal_code,address,supply_point,"
    "plan,start_date,start_kind,start_reading,payment_method"
)
ONE_AT_A_TIME = (
    "from datetime import date; from billing.run.billrun import run_billing;"
    "run_billing(date(2026, 4, 1), batch_size=1)"
)


class Installation:
    def __init__(self, folder: Path, contracts: int) -> None:
        self.folder, self.contracts = folder, contracts
        self.manage("demo", "--empty")
        prices = (f"2026-{month:02},85000,80000" for month in range(1, 13))
        self.manage("import_fuel_prices", self.file("month,lng,lpg", prices))

    def file(self, header: str, rows: Iterable[str]) -> str:
        path = self.folder / "table.csv"
        with path.open("w", encoding="utf-8") as file:
            print(header, file=file)
            file.writelines(f"{row}\n" for row in rows)
        return str(path)

    def contracts_file(self) -> str:
        rows = (
            f"{n},見本 花子,ミホン ハナコ,1050000,東京都港区見本{n},{n:017},"
            f"{PLANS[n % len(PLANS)]},2026-01-25,switch,0,slip"
            for n in range(self.contracts)
        )
        return self.file(CONTRACT_COLUMNS, rows)

    def readings_file(self, months: range) -> str:
        rows = (
            f"{n:017},2026-{month:02}-{21 + n % 8:02},{(month - 1) * (40 + n % 50)}"
            for month in months
            for n in range(self.contracts)
        )
        return self.file("supply_point,date,reading", rows)

    def manage(self, *arguments: str) -> tuple[float, int]:
        """Returns seconds and peak megabytes."""
        env = os.environ | {"DATA_DIR": str(self.folder), "DATABASE_URL": ""}
        with tempfile.TemporaryFile("w+") as log:
            started = time.perf_counter()
            command = [sys.executable, str(MANAGE), *arguments]
            process = subprocess.Popen(command, env=env, stdout=log, stderr=log)
            _pid, status, usage = os.wait4(process.pid, 0)
            if status:
                log.seek(0)
                sys.exit(log.read())
        megabytes = usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)
        return time.perf_counter() - started, megabytes

    def measure(self, work: str, items: int, *arguments: str) -> None:
        seconds, megabytes = self.manage(*arguments)
        print(
            f"{work:<50}{items:>10,}{seconds:>9.1f}{items / seconds:>10,.0f}{megabytes:>7}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contracts", type=int, default=100_000)
    count = parser.parse_args().contracts
    print(f"{'':<50}{'items':>10}{'seconds':>9}{'a second':>10}{'MB':>7}")

    with tempfile.TemporaryDirectory() as folder:
        small = Installation(Path(folder), min(count, 2_000))
        small.manage("import_contracts", small.contracts_file())
        small.manage("import_readings", small.readings_file(range(2, 3)))
        small.measure(
            "Baseline: bill run, one contract a transaction",
            small.contracts,
            "shell",
            "-c",
            ONE_AT_A_TIME,
        )

    with tempfile.TemporaryDirectory() as folder:
        site = Installation(Path(folder), count)
        site.measure("Import contracts", count, "import_contracts", site.contracts_file())
        site.measure("Import readings", count, "import_readings", site.readings_file(range(2, 3)))
        site.measure("Bill run", count, "run_billing", "--date", "2026-04-01")
        correction = ("2026-02", "--subsidy", "10", "--reason", "Benchmark", "--confirm")
        site.measure("Correct a month's subsidy", count, "correct_fuel_price", *correction)
        site.measure("Check the books", 2 * count, "check_books")
        ten_months = site.readings_file(range(3, 13))
        site.measure("Import ten times the readings", 10 * count, "import_readings", ten_months)


if __name__ == "__main__":
    main()
