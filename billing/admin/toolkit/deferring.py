"""Storing a task for later: for a worker, or for a second person."""

from contextlib import suppress
from datetime import timedelta
from typing import Any, cast
from uuid import uuid4

from celery import current_app
from django.core.files.storage import default_storage
from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext_noop as _

from billing.admin.toolkit.tasks import Task
from billing.contracts.encryption import seal
from billing.office.control.models import Approval, Job
from billing.rules.errors import BillingError
from billing.toolkit import background

UPLOADS = "uploads"
UPLOADS_KEPT_FOR = timedelta(days=1)


def _stored(model: str, form: Task, reason: str) -> dict[str, Any]:
    typed = {name: cast(Any, form.data).getlist(name) for name in form.fields if name in form.data}
    for name in typed.keys() & form.secret_fields:
        typed[name] = [seal({name: typed[name][-1]})]
    return {
        "key": form.cleaned_data["key"],
        "model": model,
        "record_id": form.record.pk if form.record else None,
        "slug": form.slug,
        "permission": form.permission,
        "typed": typed,
        "why": reason,
        "asked_by": form.staff,
        "login_id": form.user.pk,
    }


def ask_for_approval(model: str, form: Task, reason: str, stakes: BillingError) -> None:
    try:
        with transaction.atomic():
            Approval.objects.create(
                **_stored(model, form, reason),
                record=str(form.record or form.title),
                stakes=[stakes.template, stakes.values],
            )
    except IntegrityError:
        raise BillingError(_("This is waiting for approval already.")) from None


def start_job(model: str, form: Task, reason: str, title: str) -> Job:
    _delete_abandoned_uploads()
    uploads = {
        name: [default_storage.save(f"{UPLOADS}/{uuid4().hex}", upload), upload.name]
        for name, upload in cast(Any, form.files).items()
        if name in form.fields
    }
    facts = _stored(model, form, reason) | {"title": title, "uploads": uploads}
    return _queued(facts, key=facts.pop("key"))


def take_offer(checked: Job, user: Any) -> Job:
    names = ("model", "record_id", "slug", "permission", "typed", "why", "title", "uploads")
    facts = {name: getattr(checked, name) for name in names}
    clerk = {"asked_by": user.get_username(), "login_id": user.pk}
    return _queued({**facts, **clerk, "key": uuid4()}, follows=checked)


def _queued(facts: dict[str, Any], **identity: object) -> Job:
    job, is_new = Job.objects.get_or_create(
        **identity, defaults={**facts, "language": get_language()[:2]}
    )
    if is_new:
        background.start(current_app.tasks["billing.run_job"], job_id=job.pk)
    return job


def _delete_abandoned_uploads() -> None:
    with suppress(FileNotFoundError):
        for name in default_storage.listdir(UPLOADS)[1]:
            path = f"{UPLOADS}/{name}"
            if default_storage.get_modified_time(path) < timezone.now() - UPLOADS_KEPT_FOR:
                default_storage.delete(path)
