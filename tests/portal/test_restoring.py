"""`restore` as real processes, killed part way."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT, Installation
from tests.released.opening import empty_database

pytestmark = pytest.mark.long

WHILE_LOADING = "setval(" if os.environ.get("TEST_DATABASE_URL") else 'INTO "billing_contract"'
# Runs `restore`, and dies at the first statement that has these words, before it or just after.
KILLED = """
import os, sys, django
django.setup()
from django.core.management import call_command
from django.db import connection
backup, words, when = sys.argv[1:]

def die(execute, sql, params, many, context):
    if words in sql and when == "before":
        os._exit(9)
    done = execute(sql, params, many, context)
    if words in sql:
        os._exit(9)
    return done

with connection.execute_wrapper(die):
    call_command("restore", backup)
"""


@pytest.fixture(scope="module")
def backup(empty_data_dir, tmp_path_factory):
    source = Installation(folder := tmp_path_factory.mktemp("source"))
    shutil.copytree(empty_data_dir, source.data_dir)
    for name in ("contracts", "fuel-prices", "readings"):
        source(f"import_{name.replace('-', '_')}", f"docs/samples/{name}.csv")
    source("backup", folder / "backup.zip")
    return folder / "backup.zip"


@pytest.mark.parametrize(
    "moments",
    [
        [
            ('CREATE TABLE "billing_invoice"', "after"),
            (WHILE_LOADING, "after"),
            ("guard_invoice_update", "before"),
            ("DROP TABLE tanebi_restore", "before"),
        ],
        [("DROP TABLE tanebi_restore", "after")],
    ],
    ids=["again and again", "when done"],
)
def test_a_killed_restore_can_be_finished_and_nothing_runs_meanwhile(manage, backup, moments):
    with empty_database() as url:
        manage.env["DATABASE_URL"] = url
        for words, when in moments:
            command = [sys.executable, "-c", KILLED, os.fspath(backup), words, when]
            assert subprocess.run(command, cwd=ROOT, env=manage.env, check=False).returncode == 9
            assert "restore" in manage("run_billing", "--date", "2026-05-01", status=1)[1]
        assert "resume_collection" in manage("restore", backup)[1]
        manage("resume_collection")
        assert "issued: 0" not in manage("run_billing", "--date", "2026-05-01")[1]
        manage("check_books")
        assert "not empty" in manage("restore", backup, status=1)[1]
