"""Editing a fact that invoices rest on: staff see the difference first, then confirm."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop, ngettext

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import page_context
from billing.admin.toolkit.lenient import LenientInput
from billing.collecting.debits.outdated import DebitWatch
from billing.issuing.corrections.correcting import Review, Scope, correct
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


class CorrectingAdmin(LenientInput, StaffAdmin):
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

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().changeform_view(request, *args, **kwargs)
        except UnconfirmedError as unconfirmed:
            return self._review_page(request, unconfirmed.review)
        except BillingError as error:
            request.META[REFUSAL] = describe(error)  # show the form again, as it was typed
            return super().changeform_view(request, *args, **kwargs)

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().delete_view(request, *args, **kwargs)
        except UnconfirmedError as unconfirmed:
            return self._review_page(request, unconfirmed.review)
        except BillingError as error:
            messages.error(request, describe(error))
            return redirect(request.path)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        self._correct(request, form.instance)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        super().delete_model(request, obj)
        self._correct(request, obj)

    def _correct(self, request: HttpRequest, obj: Any) -> None:
        self.after_change(obj)
        reason = " ".join(request.POST.get("_reason", "").split())[:REASON_LENGTH]
        debits = DebitWatch()
        review = correct(self.scope(obj), clock.today(), reason, dry_run=not reason)
        if not review.corrections:
            return
        if not request.user.has_perm("billing.add_invoice"):
            raise BillingError(
                gettext_noop("This alters issued invoices, which you may not correct.")
            )
        if not reason or request.POST.get("_fingerprint") != review.fingerprint:
            raise UnconfirmedError(review)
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
