"""docs/deployment.md: serving behind a proxy, backing up, and moving to PostgreSQL."""

import json
import re
import shutil
import zipfile
from http.client import HTTPConnection
from urllib.parse import urlencode

from tests.conftest import Installation
from tests.office import BANK_ACCOUNT
from tests.servers import PgBouncer, free_port, listens, wait_until

PRODUCTION = {"SITE_URL": "https://gas.example.com", "TRUSTED_PROXIES": "1"}


def test_gunicorn_behind_a_proxy(retailer):
    retailer.env |= PRODUCTION
    retailer("check", "--deploy", "--fail-level", "WARNING")
    port = free_port()
    retailer.daemon("gunicorn", "portal.wsgi", "--workers", 2, "--bind", f"127.0.0.1:{port}")
    wait_until(lambda: listens(port))

    def send(path, form=None, scheme="https", client="192.0.2.1"):
        headers = {
            "Host": "gas.example.com",
            "X-Forwarded-Proto": scheme,
            "X-Forwarded-For": client,
        }
        if form:
            form = urlencode({**form, "csrfmiddlewaretoken": "a" * 32})
            headers |= {"Cookie": f"csrftoken={'a' * 32}", "Origin": PRODUCTION["SITE_URL"]}
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        connection = HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("POST" if form else "GET", path, form, headers)
        response = connection.getresponse()
        response.read()
        return response

    assert send("/healthz", scheme="http").status == 200
    assert send("/", scheme="http").getheader("Location") == "https://gas.example.com/"
    assert send("/static/portal/site.css").status == 200
    assert "max-age" in send("/").getheader("Strict-Transport-Security")

    # Twenty resets a minute for an address, across both workers, whatever the client claims.
    def reset(n, client):
        return send(
            "/accounts/password/reset/", {"email": f"{n}@example.com"}, client=client
        ).status

    assert [reset(n, f"198.51.100.{n}, 192.0.2.7") for n in range(21)] == [302] * 20 + [429]
    assert reset(21, "192.0.2.8") == 302

    send("/verify/a-secret-token/?name=hanako")
    retailer.postgres.crash()
    assert (send("/healthz").status, send("/plans/").status) == (503, 500)
    retailer.postgres.start()
    assert [send("/healthz").status for _each_worker in range(4)] == [200] * 4

    log = (retailer.folder / "daemons.log").read_text()
    entries = [json.loads(line) for line in log.splitlines() if line.startswith("{")]
    assert "/verify/<slug:token>/" in [entry.get("route") for entry in entries]
    assert "OperationalError" in [entry.get("error") for entry in entries]
    assert not re.search(r"secret-token|hanako|@example|192\.0\.2", log)


def test_a_backup_moves_from_sqlite_to_postgresql_and_back_with_its_keys(
    retailer, empty_data_dir, tmp_path
):
    shutil.copytree(empty_data_dir, retailer.data_dir, dirs_exist_ok=True)
    retailer.env |= {"DATABASE_URL": "", "CELERY_BROKER_URL": "", "ENCRYPTION_KEY": ""}
    retailer.load(
        "import_fuel_prices", [{"month": f"2026-0{n}", "lng": 85000, "lpg": 80000} for n in (2, 3)]
    )
    retailer.customers(2, payment_method="debit", **BANK_ACCOUNT)
    retailer("run_daily", "--date", "2026-02-10")
    invoices = retailer("export_invoices")[0]
    retailer("backup", first := tmp_path / "first.zip")
    assert b"7654321" not in zipfile.ZipFile(first).read("rows/billing_paymentmethod.jsonl")
    assert "exists already" in retailer("backup", first, status=1)[1]
    assert "not empty" in retailer("restore", first, status=1)[1]

    moved = Installation(tmp_path / "moved")
    moved.env["DATABASE_URL"] = retailer.postgres.new_database("moved")
    (cut := tmp_path / "cut.zip").write_bytes(first.read_bytes()[:-100])
    assert "damaged" in moved("restore", cut, status=1)[1]
    assert "not the key" in moved("restore", first, status=1, ENCRYPTION_KEY="another")[1]
    moved("restore", first)
    assert moved("export_invoices")[0] == invoices
    moved("resume_collection")
    moved("export_debits", "--date", "2026-03-12", "--output", debits := tmp_path / "debits.txt")
    assert b"7654321" in debits.read_bytes()
    (march := tmp_path / "march.csv").write_text(
        "supply_point,date,reading\n00100000000000001,2026-03-10,1060"
    )
    moved("import_readings", march)
    moved("run_billing", "--date", "2026-03-10")
    moved("backup", second := tmp_path / "second.zip", "--without-keys")

    back = Installation(tmp_path / "back")
    assert "not the key" in back("restore", second, status=1)[1]
    back.env["ENCRYPTION_KEY"] = (moved.data_dir / "encryption-key").read_text()
    back("restore", second)
    assert "3 invoices" in back("check_books")[1]
    assert back("export_invoices")[0] == moved("export_invoices")[0]


def test_a_worker_knows_every_task_that_is_scheduled_or_routed(retailer, settings):
    retailer.worker("--loglevel", "INFO")
    log = retailer.folder / "daemons.log"
    wait_until(lambda: "[tasks]" in log.read_text())
    scheduled = {entry["task"] for entry in settings.CELERY_BEAT_SCHEDULE.values()}
    assert scheduled | set(settings.CELERY_TASK_ROUTES) <= set(log.read_text().split())


def test_a_month_runs_through_pgbouncer(retailer):
    with PgBouncer(retailer.postgres) as pool:
        pooled = retailer.database.replace(str(retailer.postgres.port), str(pool.port))
        retailer.env |= {"DATABASE_URL": pooled, "DATABASE_IS_POOLED": "yes"}
        retailer.customers(3, payment_method="slip")
        retailer("run_daily", "--date", "2026-02-10")
        retailer.assert_delivered(3)
        assert len(retailer("export_invoices")[0].splitlines()) == 3
        retailer("backup", retailer.folder / "backup.zip")
        retailer("close_month", "2026-02")

        unaware = retailer.start("export_invoices", DATABASE_IS_POOLED="no")
        assert "cursor" in unaware.communicate()[1]


def test_a_broker_that_never_answers_is_given_up_on_and_then_left_alone(retailer):
    retailer.customers(3)
    retailer("run_billing", "--date", "2026-02-10")
    retailer.redis.freeze()
    try:
        _out, log = retailer(
            "shell",
            "-c",
            "from billing.documents.delivery.notices import send_soon\n"
            "for each in Delivery.objects.all(): send_soon(each)",
        )
    finally:
        retailer.redis.crash()
        retailer.redis.start()
    assert log.count("waits for the sweeper") == 3
    retailer.worker()
    retailer.sweep()
    retailer.assert_delivered(3)
