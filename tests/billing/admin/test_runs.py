"""Bill runs and background jobs."""

from datetime import timedelta
from urllib.parse import urljoin

from django.utils import timezone

from billing.admin.toolkit.job_runner import run_job
from billing.issuing.run import billrun
from billing.models import BillRun, Invoice, Job, LedgerEntry
from billing.toolkit import background
from tests.clerk import change_page, signed_in, submit, task, words


def test_a_run_is_previewed_then_started(office, staff, travel, monkeypatch):
    monkeypatch.setattr(billrun, "BATCH_CONTRACTS", 2)
    for place, march in ((1, 1060), (2, 1100), (3, 1000)):
        office.first_bill(place=place)
        office.read(f"03-10 {march}", place=place)
    travel("03-10")
    preview = task(staff, BillRun, "Preview a bill run")
    assert "Number of invoices 2 Amount 15,157 yen" in words(preview)  # 4,969 + 10,188
    assert "4,969 → 10,188 +5,219 yen" in words(preview)
    assert "Held: Readings don't add up 1" in words(preview)
    assert (Invoice.objects.count(), office.holds()) == (3, [])

    form = staff.get(urljoin(change_page(BillRun.objects.get()), "../start/"))
    assert "Completed" in words(submit(staff, form))
    submit(staff, form)
    assert [each["total"] for each in office.invoices()[3:]] == [4969, 10188]
    assert BillRun.objects.count() == 2


def test_a_run_that_has_stopped_says_so_and_goes_on(office, staff, travel, monkeypatch):
    office.contract()
    office.read("02-10 1030")
    travel("02-10")
    task(staff, BillRun, "Preview a bill run")
    with monkeypatch.context() as lost:
        lost.setattr(background, "start", lambda task, **arguments: None)
        assert task(staff, BillRun.objects.get(), "Issue these invoices")["Refresh"]
    BillRun.objects.update(started_at=timezone.now() - timedelta(minutes=3))
    task(staff, BillRun.objects.latest("pk"), "Go on with it")
    assert len(office.invoices()) == 1


def test_a_job_waits_for_its_worker_runs_once_and_is_seen_to_have_died(office, staff, monkeypatch):
    monkeypatch.setattr(background, "start", lambda task, **arguments: None)
    assert task(staff, LedgerEntry, "Check the books")["Refresh"]
    job = Job.objects.get()
    for _twice in range(2):
        run_job(job_id=job.pk)
    assert "The books are in order" in words(staff.get(change_page(job)))
    assert "Check the books" in words(staff.get("/admin/billing/auditentry/"))
    assert signed_in("clerk@example.com", "support").get(change_page(job)).status_code == 404

    Job.objects.update(status="running", started_at=timezone.now() - timedelta(minutes=2))
    assert "Interrupted" in words(staff.get(change_page(job)))
