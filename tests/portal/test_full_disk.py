"""A disk that takes no more. A limit on the size of files makes the kernel refuse as it would."""

import resource
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError

from billing.documents.archive import invoice_pdf
from billing.models import Delivery, Invoice, StoredPdf
from tests.clerk import words
from tests.conftest import ROOT


@contextmanager
def full():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def stored(settings):
    return [each for each in settings.MEDIA_ROOT.rglob("*") if each.is_file()]


def test_a_pdf_that_cannot_be_stored_gives_the_503_page_and_is_made_later(
    office, household, settings
):
    number = office.first_bill()["number"]
    page = f"/my/invoices/{number}/pdf/"
    with full():
        refused = household.get(page)
    assert (refused.status_code, stored(settings), StoredPdf.objects.count()) == (503, [], 0)
    assert "disk is full" in words(refused)
    assert household.get(page).getvalue() == invoice_pdf(Invoice.objects.get())


def test_letters_and_mail_wait_for_room(office, settings):
    office.first_bill()
    with full():
        with pytest.raises(CommandError, match="could not be stored"):
            office.command("print_letters", "--output", office.folder)
        with pytest.raises(CommandError):
            office.command("deliver")
    assert stored(settings) == []
    assert "disk is full" in Delivery.objects.get().last_error
    assert "4,969" in office.letters("02-10")


def test_a_folder_that_cannot_be_written_to_is_named_as_the_cause(office, household, settings):
    number = office.first_bill()["number"]
    settings.MEDIA_ROOT.mkdir()
    (settings.MEDIA_ROOT / "invoices").touch()  # no mode would stop root
    assert household.get(f"/my/invoices/{number}/pdf/").status_code == 503


def test_an_export_that_does_not_fit_leaves_the_last_one_whole(office):
    office.first_bill()
    (folder := office.folder / "out").mkdir()
    (path := folder / "invoices.json").write_text("the last one")
    with full(), pytest.raises(CommandError, match="json: File too large"):
        office.command("export_invoices", "--output", path)
    assert ([*folder.iterdir()], path.read_text()) == ([path], "the last one")


def test_two_files_that_want_one_name_are_both_kept():
    names = [default_storage._save("a.pdf", ContentFile(each)) for each in (b"first", b"second")]
    assert [default_storage.open(name).read() for name in names] == [b"first", b"second"]


@pytest.mark.long
def test_a_command_on_a_full_disk_ends_in_a_message(manage):
    for room in (0, 20_000):  # for the first key, and then for the database
        done = subprocess.run(
            [sys.executable, "manage.py", "migrate"],
            cwd=ROOT,
            env=manage.env,
            preexec_fn=partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room, room)),
            capture_output=True,
            text=True,
            check=False,
        )
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr
