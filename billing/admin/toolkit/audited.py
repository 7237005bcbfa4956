"""What every page of the admin shares: the audit log, and search by customer."""

from functools import reduce
from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.helpers import ActionForm
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.contracts.search import find_customers
from billing.office.control import snapshots
from billing.office.control.models import AuditEntry
from billing.office.control.snapshots import Snapshot
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.tables import cells

WHY_LENGTH, FEW_CUSTOMERS, MOST_FOUND = 200, 2000, 10_000
LONGEST_SEARCH = 254  # an e-mail address
TOO_LONG = _("Search for at most %(count)s characters.")
SAY_WHY = _("Give a reason, for the audit log.")
TOO_MANY = _(
    "Only the first %(count)s that match are listed, so narrow the search. "
    "An action on all of them still takes every match."
)
STALE = _(
    "This record has changed since you opened it, and saving would undo that. "
    "Open it again, and make your change there."
)


def why(request: HttpRequest) -> str:
    return cells.CONTROL.sub("", cells.tidy(request.POST.get("why", "")))[:WHY_LENGTH]


def rewind_uploads(request: HttpRequest) -> None:
    """Go back to the start of each file, which an attempt that deadlocked may have read."""
    for upload in request.FILES.values():
        cast(UploadedFile, upload).seek(0)


class ActionWithReason(ActionForm):
    why = forms.CharField(label=_("Reason"), required=False, max_length=WHY_LENGTH)


class StaffAdmin(admin.ModelAdmin[Any]):
    customer_path: str | None = None  # the lookup from a record to its customer. "" is itself.
    action_form = ActionWithReason
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    list_per_page = 50

    def get_search_fields(self, request: HttpRequest) -> Any:
        return self.search_fields or (() if self.customer_path is None else ("pk",))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        term = cells.CONTROL.sub("", search_term).strip()
        if len(term) > LONGEST_SEARCH:
            messages.error(request, TOO_LONG % {"count": LONGEST_SEARCH})
            return queryset.none(), False
        if not term or self.customer_path is None:
            return super().get_search_results(request, queryset, term)
        customers: Any = self.customers_for(term)
        if len(few := [*customers.values_list("pk", flat=True)[:FEW_CUSTOMERS]]) < FEW_CUSTOMERS:
            customers = few  # or the database may read a whole list in order, looking for them
        found = queryset.filter(**{f"{self.customer_path or 'pk'}__in": customers})
        if self.search_fields and not found.exists():
            return super().get_search_results(request, queryset, cells.plain(term))
        return found, False

    def get_paginator(self, request: HttpRequest, queryset: Any, *args: Any, **kwargs: Any) -> Any:
        """Nobody pages through a search that finds years of everyone's records."""
        paginator: Any = super().get_paginator(request, queryset, *args, **kwargs)
        if request.GET.get("q") and request.method == "GET":
            found = queryset.order_by()[: MOST_FOUND + 1].count()
            paginator.count = min(found, MOST_FOUND)
            if found > MOST_FOUND:
                messages.warning(request, TOO_MANY % {"count": f"{MOST_FOUND:,}"})
        return paginator

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup == self.customer_path or super().lookup_allowed(lookup, value, request)

    def customers_for(self, term: str) -> QuerySet[Customer]:
        return find_customers(term)

    def customer_of(self, record: Any) -> Customer | None:
        if self.customer_path is None:
            return None
        steps = filter(None, self.customer_path.split("__"))
        return cast(
            Customer | None, reduce(lambda at, step: at and getattr(at, step), steps, record)
        )

    def snapshot(self, record: Model | None) -> Snapshot:
        """As the database has it now. Empty once it is deleted."""
        stored = record and self.model._default_manager.filter(pk=record.pk).first()
        return snapshots.snapshot(stored, self.customer_of(stored)) if stored else {}

    def audit(
        self,
        user: Any,
        what: object,
        reason: str = "",
        record: Model | None = None,
        before: Snapshot | None = None,
        after: Snapshot | None = None,
    ) -> None:
        """Without `after`, the record is compared as it stands now."""
        customer = self.customer_of(record) if record else None
        now = self.snapshot(record) if after is None and before is not None else after
        AuditEntry.objects.create(
            by=user.get_username(),
            what=str(what),
            why=reason,
            model=self.opts.label_lower,
            record_id=str(record.pk or "") if record else "",
            record=str(record or ""),
            customer_id=customer.pk if customer else None,
            changes=snapshots.differences(before or {}, now or {}),
        )

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        record = super().get_object(request, object_id, from_field)
        if record and request.method == "POST":
            record.as_it_was = self.snapshot(record)
        return record

    def log_addition(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        own = f"{self.opts.label_lower}."
        added = {k: v for k, v in self.snapshot(obj).items() if k.startswith(own) or "." not in k}
        self.audit(request.user, _("Added"), why(request), obj, after=added)

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        self.audit(request.user, _("Changed"), why(request), obj, obj.as_it_was)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for record in queryset:
            before, own = self.snapshot(record), f"{self.opts.label_lower}."
            kept = {name: value for name, value in before.items() if not name.startswith(own)}
            self.audit(request.user, _("Deleted"), why(request), record, before, kept)

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form: Any = super().get_form(request, obj, change=change, **kwargs)
        seen = request.POST.get("seen")
        is_stale = obj and seen and seen != snapshots.version(obj.as_it_was, obj)

        class Explained(form):  # type: ignore[misc]
            def clean(self) -> Any:
                if is_stale:
                    self.add_error(None, ValidationError(STALE))
                if obj and not why(request):
                    self.add_error(None, ValidationError(SAY_WHY))
                for name in self.changed_data:
                    typed = self.cleaned_data.get(name)
                    if isinstance(typed, str) and cells.CONTROL.search("".join(typed.split())):
                        self.add_error(name, ValidationError(_(cells.UNUSABLE)))
                return super().clean()

        return Explained

    @retry_deadlocks
    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        rewind_uploads(request)
        return super().changeform_view(request, *args, **kwargs)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        record = context["original"]
        if record and self.has_change_permission(request, record):
            seen = request.POST.get("seen")
            context["seen"] = seen or snapshots.version(self.snapshot(record), record)
        return super().render_change_form(request, context, *args, **kwargs)

    @retry_deadlocks
    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.method == "POST" and self.has_delete_permission(request) and not why(request):
            messages.error(request, SAY_WHY)
            return redirect(request.path)
        return super().delete_view(request, *args, **kwargs)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        record = {"model": self.opts.label_lower, "record_id": object_id}
        is_customer = self.customer_path == "" and object_id.isdecimal()
        query = urlencode({"customer": object_id} if is_customer else record)
        return redirect(f"{reverse('admin:billing_auditentry_changelist')}?{query}")
