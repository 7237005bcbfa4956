"""Keys and backups, with real processes on the data that earlier releases left."""

import json
import shutil
import subprocess
import sys
import zipfile
from hashlib import sha256
from http.client import HTTPConnection

import pytest

from tests.conftest import ROOT, Installation
from tests.released import data_of
from tests.released.opening import empty_database, lay_out_files, load_dump
from tests.servers import free_port, listens, wait_until

pytestmark = pytest.mark.long

KILLED_REENCRYPT = """
import os, django
django.setup()
from django.core.management import call_command
from django.db import connection

def die(execute, sql, params, many, context):
    if sql.startswith('UPDATE "billing_paymentmethod"'):
        os._exit(9)
    return execute(sql, params, many, context)

with connection.execute_wrapper(die):
    call_command("reencrypt")
"""
ACCOUNTS = (
    "from billing.models import PaymentMethod as M;"
    "print([*M.objects.order_by('pk').values_list('account_number', flat=True)])"
)


def accounts(installation, **env):
    return installation("shell", "--no-imports", "-c", ACCOUNTS, **env)[0]


@pytest.fixture
def released(manage, request):
    data = data_of(getattr(request, "param", "format_2"))
    with empty_database() as url:
        lay_out_files(data, manage.data_dir)
        load_dump(data, manage.data_dir, url)
        manage.env["DATABASE_URL"] = url
        yield manage


@pytest.mark.parametrize("released", ["format_1", "format_2"], indirect=True)
def test_an_upgrade_adopts_no_wrong_key_and_makes_none(released):
    key_file = released.data_dir / "encryption-key"
    key = key_file.read_text()
    key_file.unlink()
    assert "no encryption key" in released("migrate", status=1)[1]
    assert "not the key" in released("migrate", status=1, ENCRYPTION_KEY="wrong")[1]
    assert "`migrate`" in released("check_books", status=1, ENCRYPTION_KEY="wrong")[1]
    released("migrate", ENCRYPTION_KEY=key)
    assert "no encryption key" in released("check_books", status=1)[1]
    assert "portal.E005" in released("check", "--deploy", status=1)[1]

    command = [sys.executable, "-m", "celery", "-A", "portal", "worker", "--pool", "solo"]
    env = released.env | {"CELERY_BROKER_URL": ""}
    worker = subprocess.run(
        command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=120, check=False
    )
    assert (worker.returncode, "no encryption key" in worker.stderr) == (1, True)
    assert not key_file.exists()


def test_a_backup_taken_during_a_killed_rotation_is_restored_with_both_keys(released, tmp_path):
    released("migrate")
    before, key_file = accounts(released), released.data_dir / "encryption-key"
    key_file.write_text(f"newer,{key_file.read_text()}\n")
    command = [sys.executable, "-c", KILLED_REENCRYPT]
    assert subprocess.run(command, cwd=ROOT, env=released.env, check=False).returncode == 9
    released("backup", backup := tmp_path / "backup.zip")

    other = Installation(tmp_path / "other")
    assert "not the key" in other("restore", backup, status=1, ENCRYPTION_KEY="newer")[1]
    other("restore", backup)
    for each in (released, other):
        each("reencrypt")
        assert accounts(each, ENCRYPTION_KEY="newer") == before

    released("backup", bare := tmp_path / "bare.zip", "--without-keys", ENCRYPTION_KEY="newer")
    # The cipher is keyed with this digest, so it is as good as the key.
    assert sha256(b"newer").hexdigest().encode() not in zipfile.ZipFile(bare).read("manifest.json")


def test_an_old_backup_that_holds_the_wrong_keys_is_restored_with_the_right_one(manage, tmp_path):
    with (
        zipfile.ZipFile(data_of("format_2") / "backup.zip") as good,
        zipfile.ZipFile(backup := tmp_path / "wrong.zip", "w") as wrong,
    ):
        manifest = json.loads(good.read("manifest.json"))
        key, manifest["keys"]["ENCRYPTION_KEY"] = manifest["keys"]["ENCRYPTION_KEY"], "new"
        manifest["encryption_key_sha256"] = sha256(b"new").hexdigest()
        for name in good.namelist():
            wrong.writestr(
                name, json.dumps(manifest) if name == "manifest.json" else good.read(name)
            )
    refusal = manage("restore", backup, status=1)[1]
    assert not (manage.data_dir / "encryption-key").exists()
    manage("restore", backup, ENCRYPTION_KEY=key)
    manage("check_books", ENCRYPTION_KEY=key)

    hopeless = Installation(tmp_path / "hopeless")
    count = refusal.partition("--erase-unreadable ")[2].partition(".")[0]
    hopeless("restore", backup, "--erase-unreadable", count)
    hopeless("check_books")


def test_a_backup_of_the_right_database_from_the_wrong_folder_fails(released, tmp_path):
    released("migrate")
    key = (released.data_dir / "encryption-key").read_text()
    url = released.env["DATABASE_URL"] or f"sqlite:///{released.data_dir}/tanebi.sqlite3"
    (backups := tmp_path / "backups").mkdir()
    astray = {"DATA_DIR": str(tmp_path / "typo"), "DATABASE_URL": url, "status": 1}
    assert "no encryption key" in released("backup", backups / "a.zip", **astray)[1]
    assert "missing" in released("backup", backups / "a.zip", **astray, ENCRYPTION_KEY=key)[1]
    assert not [*backups.iterdir()]
    assert not (tmp_path / "typo" / "encryption-key").exists()


def test_a_server_refuses_while_its_key_is_away_and_logs_an_undeclared_proxy(
    manage, empty_data_dir, tmp_path
):
    shutil.copytree(empty_data_dir, manage.data_dir)
    port, key_file = free_port(), manage.data_dir / "encryption-key"
    command = [sys.executable, "-m", "gunicorn", "portal.wsgi", "--bind", f"127.0.0.1:{port}"]
    env = manage.env | {"SITE_URL": "https://localhost", "DEBUG": "yes"}

    def get(path):
        proxied = {"X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.1"}
        connection = HTTPConnection("localhost", port, timeout=60)
        connection.request("GET", path, headers=proxied)
        response = connection.getresponse()
        return response.status, response.read().decode()

    with subprocess.Popen(command, cwd=ROOT, env=env, stderr=subprocess.PIPE, text=True) as server:
        try:
            wait_until(lambda: listens(port))
            key_file.rename(tmp_path / "away")
            assert get("/healthz") == (503, "ENCRYPTION_KEY is missing or wrong\n")
            assert (get("/my/payment/")[0], key_file.exists()) == (503, False)
            (tmp_path / "away").rename(key_file)
            assert (get("/healthz")[0], get("/accounts/login/")[0]) == (200, 200)
            assert "URLconf" not in get("/nowhere/")[1]  # DEBUG is ignored in production
        finally:
            server.terminate()
        log = server.communicate()[1]
    assert "there is no encryption key" in log
    assert "must set TRUSTED_PROXIES" in log
