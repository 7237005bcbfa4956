"""Exports as real processes, which are killed, run out of room, or run at the same time."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.conftest import ROOT, Installation

pytestmark = pytest.mark.long

# One bill for each kind of file, and 1,000 yen to refund.
FILL = """
from datetime import date
from pathlib import Path
from django.conf import settings
from billing.collecting.refunds.paying import refund_by_transfer
from billing.models import Company, Customer, FuelPrice, PaymentMethod
from tests.billing.issuing.test_points import TOP_RATE, facts
from tests.office import DOCOMO, Office

Company.objects.all().delete()
FuelPrice.objects.all().delete()
office = Office(Path(settings.DATA_DIR))
office.first_bill(method="debit")
office.first_bill(method="debit", place=2)
office.pay("02-20", 5969, place=2)
customer, account = Customer.objects.last(), PaymentMethod.objects.last()
refund_by_transfer(customer, 1000, date(2026, 2, 20), "過入金", account)
office.first_bill(plan=DOCOMO, method="carrier", place=3)
facts(office, "2026-01-01", TOP_RATE, place=3)
"""
# Runs a command, with a fault just before or after one of its calls.
FAULTY = """
import os, pkgutil, resource, runpy, signal, sys
import django

django.setup()
fault, when, place, name = sys.argv[1].split()
owner = pkgutil.resolve_name(place)
real = getattr(owner, name)

def strike():
    if fault == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    elif fault == "fill":
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
    else:
        print(flush=True)
        sys.stdin.readline()

def call(*args):
    if when == "before":
        strike()
    result = real(*args)
    if when == "after":
        strike()
    return result

setattr(owner, name, call)
sys.argv[:2] = ["manage.py"]
runpy.run_path("manage.py", run_name="__main__")
"""
FILE = "billing.management.destinations:_File"
STREAM = "billing.management.destinations:_Stream"
EXPORTS = {
    "debitbatch": (["export_debits"], b" 0000004969"),
    "refundbatch": (["export_refunds"], b" 0000001000"),
    "partnerbatch": (["export_partner_bills", "carrier"], b",4969,0\r\n"),
    "pointbatch": (["export_points"], b"points-"),
}


@pytest.fixture(scope="module")
def filled(tmp_path_factory, empty_data_dir):
    site = Installation(tmp_path_factory.mktemp("outgoing"))
    shutil.copytree(empty_data_dir, site.data_dir)
    site("shell", "-c", FILL)
    return site.data_dir


@pytest.fixture
def site(manage, filled, tmp_path):
    shutil.copytree(filled, manage.data_dir)
    manage.outbox = tmp_path / "outbox"
    manage.outbox.mkdir()
    return manage


def command(kind, *flags):
    return [*EXPORTS[kind][0], "--date", "2026-04-01", *map(str, flags)]


def faulty(site, fault, arguments, stdout=subprocess.PIPE):
    streams = {"stdin": subprocess.PIPE, "stdout": stdout, "stderr": subprocess.PIPE}
    env = site.env | {"PYTHONUNBUFFERED": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", FAULTY, fault, *arguments], cwd=ROOT, env=env, **streams
    )


def ending(process):
    _out, err = process.communicate(b"\n", timeout=60)
    assert b"Traceback" not in err
    return process.returncode, err.decode()


def written(site, kind):
    with closing(sqlite3.connect(site.data_dir / "tanebi.sqlite3")) as database:
        return [
            bool(row[0]) for row in database.execute(f"SELECT is_downloaded FROM billing_{kind}")
        ]


@pytest.mark.parametrize("kind", EXPORTS)
def test_wherever_it_is_killed_the_money_is_in_one_batch_and_one_file(site, kind):
    path = site.outbox / "file"
    arguments = command(kind, "--output", path)
    for point, is_there in (
        (f"before {FILE} stage", False),
        (f"after {FILE} stage", False),
        (f"before {FILE} place", False),
        (f"after {FILE} place", True),
        ("after billing.toolkit.batch_files:BatchFile note_download", True),  # not yet committed
    ):
        assert ending(faulty(site, f"kill {point}", arguments))[0] == -signal.SIGKILL
        assert (written(site, kind), path.exists()) == ([False], is_there), point
    left = path.read_bytes()
    site(*arguments)
    assert (path.read_bytes(), left.count(EXPORTS[kind][1])) == (left, 1)
    assert (written(site, kind), [*site.outbox.iterdir()]) == ([True], [path])
    assert "holds an earlier batch" in site(*arguments, status=1)[1]


def test_a_file_that_runs_out_of_room_never_appears(site):
    arguments = command("debitbatch", "--output", path := site.outbox / "file")
    status, said = ending(faulty(site, f"fill before {FILE} stage", arguments))
    assert (status, "File too large" in said, [*site.outbox.iterdir()]) == (1, True, [])
    site(*arguments)
    assert (written(site, "debitbatch"), b"0000004969" in path.read_bytes()) == ([True], True)


def test_a_full_device_or_standard_output_leaves_the_batch_on_offer(site):
    arguments = command("partnerbatch")
    assert "No space left" in site(*arguments, "--output", "/dev/full", status=1)[1]
    for path, cause in (("/dev/full", "No space left"), (site.outbox / "short", "File too large")):
        with Path(path).open("wb") as output:
            status, said = ending(faulty(site, f"fill before {STREAM} place", arguments, output))
        assert (status, cause in said, "Batch" in said) == (1, True, False)
    rows, said = site(*arguments)
    assert (",4969,0" in rows, written(site, "partnerbatch")) == (True, [True])


def test_of_two_exports_at_once_one_hands_the_batch_over(site):
    paths = site.outbox / "a", site.outbox / "b"
    pause = "pause after billing.collecting.outgoing.offering offer"
    slow = faulty(site, pause, command("refundbatch", "--output", paths[0]))
    slow.stdout.readline()
    site(*command("refundbatch", "--output", paths[1]))
    status, said = ending(slow)
    assert (status, "by someone else" in said, [*site.outbox.iterdir()]) == (1, True, [paths[1]])
