"""A scratch installation, whose commands run in processes of their own."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INHERITED = ("PATH", "HOME", "LANG", "TMPDIR")


@dataclass
class Cost:
    seconds: float = 0
    megabytes: int = 0
    output: str = ""


class Installation:
    def __init__(self, folder: Path, database_url: str = "", code: Path = ROOT) -> None:
        folder.mkdir(exist_ok=True)
        self.folder, self.code = folder, code
        self.env = {name: os.environ[name] for name in INHERITED if name in os.environ}
        self.env |= {"DATA_DIR": str(folder), "DATABASE_URL": database_url}
        package = "benchmarks" if code == ROOT else "portal"
        self.env["DJANGO_SETTINGS_MODULE"] = f"{package}.settings"

    @contextmanager
    def running(self, *arguments: object, stops: bool = True) -> Iterator[Cost]:
        """Runs `python -m ARGUMENTS`. The cost is known once the block has ended."""
        cost, command = Cost(), [sys.executable, "-m", *map(str, arguments)]
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
            started = time.perf_counter()
            process = subprocess.Popen(command, cwd=self.code, env=self.env, stdout=out, stderr=log)
            try:
                yield cost
            finally:
                if stops:
                    os.kill(process.pid, signal.SIGTERM)  # `terminate` would reap it first
                _pid, status, usage = os.wait4(process.pid, 0)
            out.seek(0)
            log.seek(0)
            if status and not stops:
                sys.exit(log.read())
            cost.seconds, cost.output = time.perf_counter() - started, out.read()
            cost.megabytes = usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)

    def run(self, *arguments: object) -> Cost:
        with self.running(*arguments, stops=False) as cost:
            pass
        return cost

    def manage(self, *arguments: object) -> Cost:
        return self.run("manage", *arguments)

    def step(self, name: str, *arguments: object) -> Cost:
        """Calls a function of this package, such as "history.build", with Django set up."""
        return self.run("benchmarks.step", name, *arguments)
