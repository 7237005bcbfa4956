"""Who else on the machine can read an installation, and a proxy that hides its customers."""

import subprocess
import sys
from contextlib import nullcontext

import pytest
from django.core.management import CommandError

from billing.documents.archive import invoice_pdf
from billing.models import Invoice, PrintBatch, StoredPdf
from portal.backups import rows
from portal.deploy_checks import proxies_are_counted
from portal.privacy import close_to_others, own_paths
from tests.clerk import words
from tests.conftest import ROOT
from tests.released import data_of
from tests.released.opening import lay_out_files, load_dump


def readable(folder):
    return [each for each in (folder, *folder.rglob("*")) if each.stat().st_mode & 0o077]


def open_up(folder):
    for each in (folder, *folder.rglob("*")):
        each.chmod(0o755 if each.is_dir() else 0o644)


@pytest.mark.long
def test_what_a_release_left_open_is_closed_and_all_that_is_new_is_private(manage, tmp_path):
    lay_out_files(data_of("format_2"), manage.data_dir)
    load_dump(data_of("format_2"), manage.data_dir, "")
    (out := tmp_path / "out").mkdir(mode=0o700)
    (out / "there.csv").touch()
    (out / "there.csv").chmod(0o644)
    open_up(manage.data_dir)
    script = """umask 022; set -e; tanebi() { "$PYTHON" manage.py "$@"; }
        tanebi migrate; tanebi deliver; tanebi print_letters --output "$OUT"
        tanebi export_customers --output "$OUT/there.csv"; tanebi export_invoices > "$OUT/piped"
        tanebi backup "$OUT/backup.zip"
    """
    env = manage.env | {"PYTHON": sys.executable, "OUT": str(out)}
    subprocess.run(["sh", "-c", script], cwd=ROOT, env=env, check=True)
    assert [*manage.data_dir.glob("mail/*.eml")]
    assert readable(manage.data_dir) + readable(out) == []


def test_a_shared_folder_keeps_its_mode_and_its_other_files(tmp_path):
    (data := tmp_path / "srv").mkdir()
    (mounted := tmp_path / "mounted").mkdir()
    for path in (data / "theirs", data / "tanebi.sqlite3-wal", mounted / "a.pdf"):
        path.touch()
    (data / "files").symlink_to(mounted)
    (mounted / "link").symlink_to(data / "theirs")
    open_up(tmp_path)
    close_to_others(own_paths(data, {"ENGINE": "postgresql"}, {"BACKEND": "S3Storage"}))
    assert {*readable(tmp_path)} == {tmp_path, data, data / "theirs", mounted / "link"}


def test_a_bank_file_is_private_even_over_one_that_was_not(office):
    office.first_bill(method="debit")
    (path := office.folder / "debits.txt").touch()
    path.chmod(0o644)
    office.command("export_debits", "--date", "2026-03-12", "--output", path)
    assert (b"7654321" in path.read_bytes(), readable(path)) == (True, [])


@pytest.mark.parametrize("harm", ["missing", "altered", "letters"])
def test_a_backup_that_lacks_a_file_fails_unless_that_is_accepted(
    office, settings, harm, monkeypatch
):
    monkeypatch.setattr(rows, "snapshot", nullcontext)  # the test is a transaction already
    office.first_bill()
    invoice_pdf(Invoice.objects.get())
    path = StoredPdf.objects.get().path
    if harm == "missing":
        (settings.MEDIA_ROOT / path).unlink()
    elif harm == "altered":
        (settings.MEDIA_ROOT / path).write_bytes(b"")
    else:
        path = PrintBatch.objects.create(day="2026-02-10", path="letters/gone.pdf").path
    (folder := office.folder / "backups").mkdir()
    with pytest.raises(CommandError, match=f"missing or altered: 1, such as {path}"):
        office.command("backup", folder / "a.zip")
    assert not [*folder.iterdir()]
    office.command("backup", folder / "a.zip", "--without-lost-files")
    assert path in office.messages


@pytest.mark.parametrize(
    ("declared", "forwarded", "is_told"),
    [
        (None, True, True),
        (1, False, True),
        (None, False, False),
        (1, True, False),
        (0, True, False),
    ],
)
def test_staff_are_told_when_customers_share_one_address(
    office, staff, settings, declared, forwarded, is_told
):
    settings.TRUSTED_PROXIES = declared
    page = staff.get("/admin/", headers={"X-Forwarded-For": "192.0.2.1"} if forwarded else {})
    assert ("TRUSTED_PROXIES" in words(page)) == is_told
    settings.IS_PRODUCTION = True
    assert bool(proxies_are_counted()) == (declared is None)
