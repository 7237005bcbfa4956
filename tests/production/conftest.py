"""Whole installations on servers of their own: PostgreSQL, Redis, SMTP, workers and gunicorn."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import count

import psycopg
import pytest

from tests.conftest import ROOT, Installation
from tests.inbox import smtp_server
from tests.office import AT_BASE_PRICE, contract_row, pdf_pages, supply_point
from tests.servers import Postgres, Redis, query, wait_until

_names = count()
KEY = "the key of the template database"


class Retailer(Installation):
    def __init__(self, folder, postgres, redis, inbox):
        super().__init__(folder)
        self.folder, self.postgres, self.redis, self.inbox = folder, postgres, redis, inbox
        self.database = postgres.new_database(f"own_{next(_names)}", template="empty")
        self.env |= {"DATABASE_URL": self.database, "CELERY_BROKER_URL": redis.url, "TZ": "UTC"}
        self.env["EMAIL_URL"] = f"smtp://127.0.0.1:{inbox.port}"
        self.env["ENCRYPTION_KEY"] = KEY
        self.daemons = []

    def load(self, command, rows):
        rows, path = list(rows), self.folder / "table.csv"
        path.write_text(
            "\n".join(",".join(map(str, each)) for each in [rows[0], *(r.values() for r in rows)])
        )
        self(command, path)

    def customers(self, how_many, read_on="2026-02-10", **changes):
        """Each has used 30 m³, which is 4,969 yen."""
        places = range(1, how_many + 1)
        self.load("import_contracts", (contract_row(n, **changes) for n in places))
        readings = (
            {"supply_point": supply_point(n), "date": read_on, "reading": 1030} for n in places
        )
        self.load("import_readings", readings)

    def daemon(self, *arguments):
        with (self.folder / "daemons.log").open("a") as log:
            command = [sys.executable, "-m", *map(str, arguments)]
            process = subprocess.Popen(
                command, cwd=ROOT, env=self.env, stdout=log, stderr=log, start_new_session=True
            )
        self.daemons.append(process)
        return process

    def worker(self, *arguments, pool="solo"):
        quick = ("--without-mingle", "--without-gossip", "--hostname", f"w{next(_names)}")
        return self.daemon("celery", "-A", "portal", "worker", "--pool", pool, *quick, *arguments)

    def python(self, code):
        return self("shell", "--no-imports", "-c", code)[0]

    def sweep(self):
        """What beat sends each minute, a quarter of an hour on."""
        for table, columns in (
            ("billing_billrun", ["started_at"]),
            ("billing_runbatch", ["done_at"]),
            ("billing_delivery", ["retry_at", "claimed_until"]),
            ("billing_mailstop", ["retry_at"]),
        ):
            earlier = ", ".join(f"{each} = {each} - interval '15 minutes'" for each in columns)
            query(self.database, f"UPDATE {table} SET {earlier}")
        self.python(
            "from portal import celery_app as app\n"
            "for name in 'runs', 'outbox': app.send_task(f'billing.sweep_{name}')"
        )

    def sweep_until_billed(self):
        """A run that is still moving is left alone, so one sweep may not be enough."""
        for _minute in range(10):
            self.sweep()
            with suppress(TimeoutError):
                return wait_until(
                    lambda: not self.count("billing_runbatch WHERE done_at IS NULL"), 5
                )

    def count(self, rows):
        return query(self.database, f"SELECT count(*) FROM {rows}")[0][0]

    def blocking(self, lock):
        """A transaction that holds a lock, so that a process can be caught in mid-batch."""
        connection = psycopg.connect(self.database)
        connection.execute(lock)
        return connection

    def wait_for_blocked(self, how_many=1):
        waiting = "pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
        wait_until(lambda: self.count(waiting) >= how_many)

    def assert_billed_once(self, contracts):
        wait_until(lambda: self.count("billing_invoice") >= contracts)
        self("check_books")
        found = "count(*), count(DISTINCT contract_id), max(number), sum(total)"
        assert query(self.database, f"SELECT {found} FROM billing_invoice") == [
            (contracts, contracts, contracts, 4969 * contracts)
        ]
        assert self.count("billing_delivery WHERE notice_id IS NULL") == contracts

    def assert_delivered(self, contracts):
        """Each got one invoice, their own. A repeat has the same Message-ID."""
        wait_until(lambda: self.count("billing_delivery WHERE status = 'sent'") == contracts)
        self.assert_billed_once(contracts)
        mails = {mail["Message-ID"]: mail for mail in self.inbox.mails}.values()
        assert len(mails) == len({mail["To"] for mail in mails}) == contracts
        for mail in mails:
            [attachment] = mail.iter_attachments()
            place = int(mail["To"].removeprefix("customer").partition("@")[0])
            assert supply_point(place) in pdf_pages(attachment.get_content())[0]


def kill(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    with Postgres() as server:
        empty = Installation(tmp_path_factory.mktemp("template"))
        empty.env["DATABASE_URL"] = server.new_database("empty")
        empty.env["ENCRYPTION_KEY"] = KEY
        empty("migrate")
        empty("demo", "--empty")
        query(
            server.url("empty"),
            "INSERT INTO billing_fuelprice (month, lng, lpg, subsidy, source) "
            f"SELECT month, {AT_BASE_PRICE}, {AT_BASE_PRICE}, 0, '' "
            "FROM generate_series(date '2026-01-01', '2026-12-01', '1 month') month",
        )
        yield server


@pytest.fixture
def retailer(tmp_path, postgres):
    with Redis() as redis, smtp_server() as inbox:
        own = Retailer(tmp_path, postgres, redis, inbox)
        yield own
        for process in own.daemons:
            kill(process)
