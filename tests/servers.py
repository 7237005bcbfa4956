"""PostgreSQL and Redis servers of our own, in a scratch folder, which can be killed at will.

`python -m tests.servers COMMAND...` runs a command with TEST_DATABASE_URL set to a new server.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import psycopg


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_until(condition: Callable[[], object], seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} seconds for {condition}")
        time.sleep(0.05)


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    def __enter__(self) -> Self:
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="tanebi-server-"))
        self.prepare()
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.crash()
        shutil.rmtree(self.folder)

    def prepare(self) -> None:
        pass

    def start(self) -> None:
        raise NotImplementedError

    def crash(self) -> None:
        raise NotImplementedError


class Redis(Server):
    """It keeps nothing on disk, so a restart loses every queued task."""

    @property
    def url(self) -> str:
        return f"redis://127.0.0.1:{self.port}/0"

    def start(self) -> None:
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self._process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_until(lambda: listens(self.port))

    def freeze(self) -> None:
        """Connections are still accepted, but nothing is answered."""
        self._process.send_signal(signal.SIGSTOP)

    def crash(self) -> None:
        self._process.send_signal(signal.SIGKILL)
        self._process.wait()


class Postgres(Server):
    def __init__(self, *settings: str) -> None:
        self._settings = settings

    def prepare(self) -> None:
        if os.geteuid() == 0:  # which PostgreSQL refuses to run as
            shutil.chown(self.folder, "postgres")
        self._run(
            "initdb",
            "--auth=trust",
            "--username=tanebi",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        )

    def start(self) -> None:
        own = (f"port={self.port}", "listen_addresses=127.0.0.1", "unix_socket_directories=''")
        options = " ".join(f"-c {each}" for each in (*own, *self._settings))
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def crash(self) -> None:
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def url(self, name: str = "postgres") -> str:
        return f"postgres://tanebi@127.0.0.1:{self.port}/{name}"

    def new_database(self, name: str, template: str = "template1") -> str:
        query(self.url(), f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)

    def _run(self, program: str, *arguments: str) -> None:
        debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{program}"))
        subprocess.run(
            [shutil.which(program) or debian[-1], "--pgdata=data", *arguments],
            check=True,
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            user="postgres" if os.geteuid() == 0 else None,
        )


class PgBouncer(Server):
    """Pooling by transaction. It wipes each connection afterwards, as if another client had it."""

    def __init__(self, postgres: Postgres) -> None:
        self._postgres = postgres

    def start(self) -> None:
        (self.folder / "pool.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self._postgres.port} user=tanebi\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\nserver_reset_query_always = 1\n"
        )
        self.folder.chmod(0o755)
        (self.folder / "pool.ini").chmod(0o644)
        self._process = subprocess.Popen(
            [shutil.which("pgbouncer") or "/usr/sbin/pgbouncer", "--quiet", "pool.ini"],
            cwd=self.folder,
            user="postgres" if os.geteuid() == 0 else None,
        )
        wait_until(lambda: listens(self.port))

    def crash(self) -> None:
        self._process.kill()
        self._process.wait()


def query(url: str, statement: str) -> list[tuple[Any, ...]]:
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


if __name__ == "__main__":
    with Postgres("fsync=off", "jit=off") as server:
        status = subprocess.call(sys.argv[1:], env=os.environ | {"TEST_DATABASE_URL": server.url()})
    sys.exit(status)
