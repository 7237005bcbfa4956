"""A batch and its file never disagree. `test_outgoing_faults.py` kills real processes."""

from contextlib import contextmanager

import pytest
from django.core.management import CommandError
from django.utils import timezone

from billing.management import destinations
from billing.models import (
    Customer,
    DebitBatch,
    PartnerBatch,
    PaymentRequest,
    PrintBatch,
    RefundBatch,
)
from billing.toolkit.restores import Restore
from portal.demo.outside import bank_result
from tests.clerk import change_page, confirmed, task, words
from tests.office import DOCOMO, on


@pytest.fixture
def debit(office, travel):
    """A bill of 4,969 yen, due on 12 March."""
    travel("03-05")
    office.first_bill(method="debit")
    return office.folder / "bank.txt"


@pytest.fixture
def refund(office, staff, debit):
    office.pay("02-20", 10_000)
    task(staff, Customer.objects.get(), "Refund credit", reason="過入金")
    return debit


@pytest.fixture
def carrier(office, travel):
    travel("04-01")
    office.first_bill(plan=DOCOMO, method="carrier")
    return office.folder / "partner.csv"


@contextmanager
def failing(step):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(destinations._File, step, fail)
        with pytest.raises(CommandError, match="No space"):
            yield


def export(office, path, *flags, what="debits", day="03-12"):
    dated = ("--date", on(day)) if day else ()
    office.command(f"export_{what}", *flags, *dated, "--output", path)
    return path.read_bytes() if path.exists() else None


def day_and_sums(content):
    header, *rows = content.splitlines()
    return header[54:58].decode(), [int(row[80:90]) for row in rows if row[:1] == b"2"]


def download(staff, batch):
    return staff.get(change_page(batch).replace("change", "download"), follow=True)


@pytest.mark.parametrize(("kind", "yen"), [("debit", 4969), ("refund", 5031)])
def test_a_second_export_fails_and_leaves_the_file(office, request, kind, yen):
    path = request.getfixturevalue(kind)
    first = export(office, path, what=f"{kind}s")
    with pytest.raises(CommandError, match="holds an earlier batch"):
        export(office, path, what=f"{kind}s")
    assert (path.read_bytes(), day_and_sums(first)) == (first, ("0312", [yen]))
    assert [*path.parent.glob(".*")] == []


def test_no_batch_is_made_over_a_file_of_any_kind(office, carrier):
    rows = export(office, carrier, "carrier", what="partner_bills", day="04-01")
    office.first_bill(method="debit", place=2)
    for flags in (("export_debits",), ("export_points",), ("export_partner_bills", "carrier")):
        with pytest.raises(CommandError, match="holds an earlier batch"):
            office.command(*flags, "--output", carrier)
    assert (carrier.read_bytes(), DebitBatch.objects.count()) == (rows, 0)


def test_a_file_with_no_batch_is_replaced_through_its_link_and_keeps_its_mode(office, debit):
    assert day_and_sums(export(office, debit, day="03-05")) == ("0305", [])
    debit.chmod(0o600)
    (alias := debit.with_name("latest")).symlink_to(debit)
    export(office, alias)
    assert (day_and_sums(debit.read_bytes()), debit.stat().st_mode & 0o777) == (
        ("0312", [4969]),
        0o600,
    )


@pytest.mark.parametrize("step", ["stage", "place"])
def test_an_unwritten_batch_goes_first_and_later_bills_follow(office, staff, debit, step):
    with failing(step):
        export(office, debit)
    assert not debit.exists()
    assert "Debit requests made but not downloaded 1" in words(staff.get("/admin/"))
    office.first_bill(method="debit", place=2)
    assert day_and_sums(export(office, debit, day="03-13")) == ("0312", [4969])
    assert "export again" in office.messages
    assert day_and_sums(export(office, debit.with_name("b"), day="03-13")) == ("0313", [4969])
    assert (DebitBatch.objects.count(), DebitBatch.unwritten().count()) == (2, 0)


@pytest.mark.parametrize(("step", "asked"), [("stage", 969), ("place", 4969)])
def test_a_payment_changes_only_a_batch_that_cannot_have_left(office, debit, step, asked):
    with failing(step):
        export(office, debit)
    office.pay("03-05", 4000)
    assert day_and_sums(export(office, debit)) == ("0312", [asked])
    assert ("now differ" in office.messages) == (asked == 4969)
    assert PaymentRequest.objects.get(status="open").amount == asked


@pytest.mark.parametrize("kind", ["debit", "refund"])
@pytest.mark.parametrize(("step", "day"), [("stage", "0319"), ("place", "0312")])
def test_so_does_a_day_that_has_passed(office, request, travel, kind, step, day):
    path = request.getfixturevalue(kind)
    with failing(step):
        export(office, path, what=f"{kind}s")
    travel("03-16")
    assert day_and_sums(export(office, path, what=f"{kind}s", day="03-19"))[0] == day
    assert ("has passed" in office.messages) == (day == "0312")
    batch = (DebitBatch if kind == "debit" else RefundBatch).objects.last()
    export(office, path, "--batch", batch.pk, what=f"{kind}s")
    assert "--remake" not in office.messages  # the bank may have acted on it by now


def test_a_partner_is_not_handed_a_bill_that_was_paid_while_its_file_waited(office, carrier):
    with failing("stage"):
        export(office, carrier, "carrier", what="partner_bills", day="04-01")
    office.pay("04-01", 4969)
    assert office.rows("export_partner_bills", "carrier") == []


def test_a_withdrawn_or_answered_batch_is_not_offered(office, staff, debit):
    with failing("place"):
        export(office, debit)
    task(staff, withdrawn := DebitBatch.objects.get(), "Withdraw this request", reason="x")
    sent = export(office, debit)
    assert f"Batch {withdrawn.pk + 1}:" in office.messages
    DebitBatch.objects.update(is_downloaded=False)
    office.answer_debits(bank_result(sent, {}), "03-12")
    assert not DebitBatch.unwritten().exists()


def test_an_earlier_releases_batch_is_left_to_staff(office, staff, debit):
    sent = export(office, debit)
    DebitBatch.objects.update(is_downloaded=False, is_begun=None)
    assert day_and_sums(export(office, debit.with_name("b")))[1] == []
    assert "Not downloaded yet debits-" in words(staff.get("/admin/billing/debitbatch/"))
    assert download(staff, DebitBatch.objects.get()).getvalue() == sent


@pytest.mark.parametrize("kind", ["debit", "refund"])
def test_the_day_is_checked_and_a_remake_takes_a_new_one(office, request, kind):
    path, what = request.getfixturevalue(kind), f"{kind}s"
    with pytest.raises(CommandError, match="more than 60 days ahead"):
        export(office, path, what=what, day="05-05")
    assert day_and_sums(export(office, path, what=what, day="05-04"))[0] == "0507"  # holidays
    batches = (DebitBatch if kind == "debit" else RefundBatch).objects
    for day in ("03-13", None):
        remade = export(office, path, "--batch", batches.last().pk, "--remake", what=what, day=day)
        assert day_and_sums(remade) == ("0313", [4969 if kind == "debit" else 5031])


def test_the_admin_refuses_a_past_day(office, staff, refund):
    for model, title in ((DebitBatch, "Make a request file"), (RefundBatch, "Make a refund file")):
        assert "has passed" in words(task(staff, model, title, day="2026-03-04"))
        assert "Check the year" in words(task(staff, model, title, day="2026-05-05"))
    assert not RefundBatch.objects.exists()


def test_a_clerk_remakes_a_request_for_another_day(office, staff, debit, travel):
    export(office, debit)
    travel("03-16")
    old = DebitBatch.objects.get()
    assert "has passed" in words(task(staff, old, "Withdraw and remake it", reason="x"))
    task(staff, old, "Withdraw and remake it", reason="x", day="2026-03-19")
    assert day_and_sums(download(staff, DebitBatch.objects.last()).getvalue()) == ("0319", [4969])


def test_a_download_counts_once_it_is_whole(office, staff, debit):
    confirmed(staff, DebitBatch, "Make a request file", day="2026-03-12")
    response = download(staff, DebitBatch.objects.get())
    next(chunks := iter(response.streaming_content))
    assert DebitBatch.unwritten().exists()
    assert ([*chunks], DebitBatch.unwritten().exists()) == ([], False)


def test_the_admin_replaces_a_file_that_was_never_fetched_in_time(office, staff, debit, travel):
    confirmed(staff, DebitBatch, "Make a request file", day="2026-03-12")
    travel("03-16")
    assert "Make a new file" in words(download(staff, DebitBatch.objects.get()))
    confirmed(staff, DebitBatch, "Make a request file", day="2026-03-19")
    assert day_and_sums(download(staff, DebitBatch.unwritten().get()).getvalue())[0] == "0319"


def test_after_a_restore_nothing_is_made_or_first_handed_out(office, staff, carrier):
    task(staff, PartnerBatch, "Make a file", bill="carrier")
    batch = PartnerBatch.objects.get()
    Restore.objects.create(backup_made_at=timezone.now(), restored_at=timezone.now())
    for flags in ((), ("--batch", batch.pk)):
        with pytest.raises(CommandError, match="resume_collection"):
            office.command("export_partner_bills", "carrier", *flags)
    assert "A backup was restored" in words(download(staff, batch))
    Restore.objects.update(resumed_at=timezone.now())
    assert [row["amount"] for row in office.rows("export_partner_bills", "carrier")] == ["4969"]


def test_letters_that_were_not_copied_come_with_the_next_days(office):
    office.first_bill()
    with failing("stage"):
        office.letters("02-10")
    assert "4,969" in office.letters("02-11")
    assert (office.letters("02-12"), PrintBatch.objects.count()) == ("", 1)
