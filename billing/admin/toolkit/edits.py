"""An edit or deletion that takes a large sum off the bills, and so waits for a second person."""

from typing import Any
from uuid import uuid4

from django import forms
from django.apps import apps
from django.contrib import admin
from django.contrib.auth import get_user_model
from django.db import transaction
from django.http import HttpRequest, QueryDict
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import why
from billing.admin.toolkit.task_pages import DOES_NOT_APPLY, close_stale_approvals
from billing.admin.toolkit.tasks import Task
from billing.documents.figures import figure
from billing.issuing.corrections.correcting import Review
from billing.office.control.forgiving import is_large_reduction
from billing.office.control.models import Approval
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import form_error


def stakes_of(review: Review) -> BillingError | None:
    if not is_large_reduction(review.reductions, clock.today()):
        return None
    message = gettext_noop("Save an edit that takes %(amount)s yen off the bills")
    return BillingError(message, amount=figure(review.reduction))


def ask_to_save(
    page: Any, request: HttpRequest, edit: dict[str, str], stakes: BillingError
) -> None:
    """Store the edit for approval, once however often it is sent. `edit` fills `SaveEdit`."""
    close_stale_approvals(request.user)
    user: Any = request.user
    posted, model = request.POST.copy(), page.opts.label_lower
    posted.pop("csrfmiddlewaretoken", None)
    typed = edit | {"model": model, "login": str(user.pk), "posted": posted.urlencode()}
    what, key = typed.pop("what"), uuid4()
    waiting = Approval.objects.filter(status=Approval.Status.WAITING, slug=SaveEdit.slug)
    if waiting.filter(model=model, record=what).exists():
        return
    Approval.objects.create(
        key=key,
        model=model,
        slug=SaveEdit.slug,
        permission=SaveEdit.permission,
        typed={name: [value] for name, value in (typed | {"key": str(key)}).items()},
        why=why(request) or edit["reason"],
        asked_by=user.get_username(),
        login_id=user.pk,
        record=what,
        stakes=[stakes.template, stakes.values],
    )


class SaveEdit(Task):
    """It has no page: it fills in the record's own form again, as the clerk who asked did."""

    slug, title, permission = "save-edit", _("Save an edit"), "billing.add_invoice"

    model = forms.CharField()
    login = forms.IntegerField()
    object_id = forms.IntegerField(required=False)  # none for a new record
    is_deletion = forms.BooleanField(required=False)
    posted = forms.CharField()
    reason = forms.CharField(required=False)

    def stakes(self) -> BillingError | None:
        with transaction.atomic():
            stakes = stakes_of(self._make(dry_run=True))
            transaction.set_rollback(True)
        return stakes

    def perform(self) -> StrOrPromise:
        count = self._make(dry_run=False).corrections
        return gettext("Saved it. Corrections issued: %(count)s.") % {"count": count}

    def _make(self, *, dry_run: bool) -> Review:
        values, request = self.cleaned_data, HttpRequest()
        page: Any = admin.site.get_model_admin(apps.get_model(values["model"]))
        clerk = get_user_model().objects.filter(pk=values["login"], is_active=True).first()
        if not clerk:
            raise BillingError(DOES_NOT_APPLY)
        request.user, request.method, request.POST = clerk, "POST", QueryDict(values["posted"])
        record = values["object_id"] and page.get_object(request, str(values["object_id"]))
        if values["object_id"] and not record:
            raise BillingError(DOES_NOT_APPLY)
        if values["is_deletion"]:
            page.log_deletions(request, [record])
            page.note_unbilled(record)
            record.delete()
        else:
            record = _save(page, request, record)
        review: Review = page.review(record, values["reason"], dry_run=dry_run)
        return review


def _save(page: Any, request: HttpRequest, record: Any) -> Any:
    form = page.get_form(request, record, change=bool(record))(request.POST, instance=record)
    if not form.is_valid():
        raise form_error(form)
    page.save_model(request, edited := form.save(commit=False), form, bool(record))
    for make, inline in page.get_formsets_with_inlines(request, record):
        if inline.has_change_permission(request, record):
            rows = make(request.POST, instance=edited, prefix=make.get_default_prefix())
            if not rows.is_valid():
                raise BillingError(DOES_NOT_APPLY)
            rows.save()
    (page.log_change if record else page.log_addition)(request, edited, "")
    return edited
