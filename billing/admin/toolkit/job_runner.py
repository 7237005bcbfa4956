"""The Celery tasks that perform stored jobs. A job runs at most once."""

import logging
from contextlib import ExitStack, nullcontext
from dataclasses import asdict
from datetime import timedelta

from celery import shared_task
from django.contrib.auth import get_user_model
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext, gettext_noop

from billing.admin.toolkit.task_pages import restore
from billing.office.control.models import Job
from billing.office.control.pulse import beating
from billing.rules.errors import BillingError
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.wording import describe

logger = logging.getLogger(__name__)

LOST_AFTER = timedelta(minutes=2)


@shared_task(name="billing.run_job")
def run_job(*, job_id: int) -> None:
    waiting = Job.objects.filter(pk=job_id, status=Job.Status.WAITING)
    if not waiting.update(status=Job.Status.RUNNING, started_at=timezone.now()):
        return
    job = Job.objects.get(pk=job_id)
    with translation.override(job.language):
        try:
            _perform(job)
        except BillingError as error:
            _end(job, Job.Status.FAILED, describe(error))
        except Exception:
            logger.exception("Job %s failed.", job.pk)
            unexpected = gettext("It met an unexpected error, which is in the server's log.")
            _end(job, Job.Status.FAILED, unexpected)
    if not job.offer:
        for path, _name in job.uploads.values():
            default_storage.delete(path)


@retry_deadlocks
def _perform(job: Job) -> None:
    job.refresh_from_db()  # or an attempt that deadlocked would leave its report behind
    with ExitStack() as stack:
        if not all(default_storage.exists(path) for path, _name in job.uploads.values()):
            raise BillingError(gettext_noop("The upload has expired. Upload it again."))
        files = {
            field: File(stack.enter_context(default_storage.open(path)), name)
            for field, (path, name) in job.uploads.items()
        }
        page, form = restore(job, get_user_model().objects.get(pk=job.login_id), files)
        form.confirmed = job.follows.offer["terms"] if job.follows and job.follows.offer else None
        job.warnings = form.warnings
        stack.enter_context(beating(job, form.pulse))
        form.get_ready(stack)
        with nullcontext() if form.commits_as_it_goes or form.only_looks else transaction.atomic():
            outcome = page.perform(form, job.why)
            job.report, job.leads_to = form.report, form.leads_to
            job.offer = asdict(form.offer) if form.offer else None
            _end(job, Job.Status.DONE, str(outcome))


def _end(job: Job, status: Job.Status, outcome: str) -> None:
    job.status, job.outcome, job.ended_at = status, outcome, timezone.now()
    job.save()


@shared_task(name="billing.sweep_jobs")
def sweep_jobs() -> None:
    """Hand over again what the broker may have lost."""
    lost = Job.objects.filter(status=Job.Status.WAITING, asked_at__lt=timezone.now() - LOST_AFTER)
    for job_id in lost.values_list("pk", flat=True):
        run_job.delay(job_id=job_id)
