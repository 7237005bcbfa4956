"""Editing a fact that invoices rest on: staff see the difference first, then confirm."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop, ngettext

from billing.admin.toolkit.audited import why
from billing.admin.toolkit.base import admin_url, page_context
from billing.admin.toolkit.edits import SaveEdit, ask_to_save, stakes_of
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.collecting.debits.outdated import DebitWatch
from billing.contracts.company.models import Company
from billing.issuing.corrections.correcting import Review, Scope, correct
from billing.issuing.corrections.held import judge_again
from billing.metering.holds.models import Hold
from billing.receivables.payments.models import REASON_LENGTH
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe

OWN_FIELDS = ("csrfmiddlewaretoken", "_reason", "_fingerprint")
REFUSAL = "tanebi.refusal"


class UnconfirmedError(Exception):
    """Rolls the edit back, and carries what it would have done."""

    def __init__(self, review: Review) -> None:
        self.review = review


class UnapprovedError(Exception):
    """Rolls the edit back, and carries what a second person must agree to."""

    def __init__(self, stakes: BillingError, edit: dict[str, str]) -> None:
        self.stakes, self.edit = stakes, edit


def _changes(forms: list[Any]) -> str:
    """Describe an edit for the person who is to approve it."""
    return "; ".join(
        f"{form[name].label} {form.initial.get(name, '-')} → {form.cleaned_data.get(name)}"
        for form in forms
        for name in form.changed_data
    )


class CorrectingAdmin(LenientInput, TaskAdmin):
    unlisted_tasks = (SaveEdit,)
    actions = None  # deleting in bulk would skip the review
    fixed_fields: tuple[str, ...] = ("contract",)  # what the scope is worked out from

    def scope(self, obj: Any) -> Scope:
        return Scope.of_contract(obj.contract_id)

    def after_change(self, obj: Any) -> None:
        """Runs once the edit or deletion is written, before invoices are compared."""

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[Any, ...]:
        return (*super().get_readonly_fields(request, obj), *(self.fixed_fields if obj else ()))

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        """What the record is about comes first."""
        names = super().get_fields(request, obj)
        return sorted(
            names, key=lambda name: name not in ("contract", "customer", "supply_point", "month")
        )

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form: Any = super().get_form(request, obj, change=change, **kwargs)

        class Checked(form):  # type: ignore[misc]
            def clean(self) -> Any:
                if refusal := request.META.get(REFUSAL):
                    raise ValidationError(refusal)
                return super().clean()

        return Checked

    def unbilled(self, obj: Any) -> dict[int, int]:
        """Return the yen, by customer, of unbilled gas that a record of this kind can forgive."""
        return {}

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().changeform_view(request, *args, **kwargs)
        except UnconfirmedError as unconfirmed:
            return self._review_page(request, unconfirmed.review)
        except UnapprovedError as unapproved:
            return self._ask(request, unapproved)
        except BillingError as error:
            request.META[REFUSAL] = describe(error)  # show the form again, as it was typed
            return super().changeform_view(request, *args, **kwargs)

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().delete_view(request, *args, **kwargs)
        except UnconfirmedError as unconfirmed:
            return self._review_page(request, unconfirmed.review)
        except UnapprovedError as unapproved:
            return self._ask(request, unapproved)
        except BillingError as error:
            messages.error(request, describe(error))
            return redirect(request.path)

    def note_unbilled(self, obj: Any) -> None:
        obj.unbilled_before = self.unbilled(obj)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        self.note_unbilled(obj)
        super().save_model(request, obj, form, change)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        forms = [form, *(row for rows in formsets for row in rows if row.has_changed())]
        edit = {"object_id": str(form.instance.pk) if change else "", "what": _changes(forms)}
        self._correct(request, form.instance, edit)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        edit = {"object_id": str(obj.pk), "is_deletion": "on", "what": _("Deleted")}
        self.note_unbilled(obj)
        super().delete_model(request, obj)
        self._correct(request, obj, edit)

    def review(self, obj: Any, reason: str, *, dry_run: bool) -> Review:
        """Bring invoices and held items into line with an edit that has just been written."""
        self.after_change(obj)
        scope, today = self.scope(obj), clock.today()
        review = correct(scope, today, reason, dry_run=dry_run)
        review.reductions.update(obj.unbilled_before)
        review.reductions.subtract(self.unbilled(obj))
        judge_again(self.holds_about(obj), today)
        return review

    def holds_about(self, obj: Any) -> QuerySet[Hold]:
        return Hold.objects.filter(contract__in=self.scope(obj).contracts)

    def _ask(self, request: HttpRequest, unapproved: UnapprovedError) -> HttpResponse:
        with transaction.atomic():
            ask_to_save(self, request, unapproved.edit, unapproved.stakes)
            asked = _("Asked for approval: %(stakes)s") % {"stakes": describe(unapproved.stakes)}
            self.audit(request.user, f"{asked} ({unapproved.edit['what']})", why(request))
        messages.warning(request, _("Nothing is done until a second person approves it."))
        return redirect(admin_url(self.model, "changelist"))

    def _correct(self, request: HttpRequest, obj: Any, edit: dict[str, str]) -> None:
        reason = " ".join(request.POST.get("_reason", "").split())[:REASON_LENGTH]
        debits = DebitWatch()
        review = self.review(obj, reason, dry_run=True)
        if review.corrections and not request.user.has_perm("billing.add_invoice"):
            raise BillingError(
                gettext_noop("This alters issued invoices, which you may not correct.")
            )
        is_confirmed = reason and request.POST.get("_fingerprint") == review.fingerprint
        if review.corrections and not is_confirmed:
            raise UnconfirmedError(review)
        if Company.current().needs_second_person and (stakes := stakes_of(review)):
            about = f"{self.customer_of(obj) or ''} {self.opts.verbose_name} {obj}".strip()
            what = f"{about}: {edit['what']}"
            raise UnapprovedError(stakes, edit | {"reason": reason, "what": what})
        if not review.corrections:
            return
        correct(self.scope(obj), clock.today(), reason)
        done = ngettext(
            "%(count)s correction was issued and queued for mailing.",
            "%(count)s corrections were issued and queued for mailing.",
            review.corrections,
        )
        messages.success(request, done % {"count": f"{review.corrections:,}"})
        for warning in debits.warnings():
            messages.warning(request, describe(warning))

    def _review_page(self, request: HttpRequest, review: Review) -> HttpResponse:
        context = {
            **page_context(self, request, _("This change corrects issued invoices")),
            "review": review,
            "reason": request.POST.get("_reason", ""),
            "reason_length": REASON_LENGTH,
            "is_stale": request.POST.get("_fingerprint", review.fingerprint) != review.fingerprint,
            "edit": [
                (name, value)
                for name, values in request.POST.lists()
                if name not in OWN_FIELDS
                for value in values
            ],
        }
        return TemplateResponse(request, "admin/billing/review_correction.html", context)
