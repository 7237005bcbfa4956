"""Tariff editions: downloading one, uploading its revision, publishing it and selling it."""

from io import BytesIO
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import FileResponse, HttpRequest
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import DownloadAdmin, ReadOnly, admin_url, link
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.admin.toolkit.uploads import PROBLEMS_SHOWN, column_facts
from billing.contracts.company.models import Company
from billing.office.revisions import checking, files, publishing
from billing.office.revisions.models import PUBLISHABLE, EditionDraft
from billing.office.revisions.questions import questions
from billing.rules.edition import Edition
from billing.rules.errors import BillingError
from billing.tariffs.models import TariffEdition
from billing.tariffs.names import named_plan, plan_choices
from billing.toolkit.wording import describe, spelled


def _key(edition: EditionDraft | TariffEdition) -> str:
    """The same in every language, as the approver may read another."""
    return f"{edition.plan} {edition.starts_on}"


def _asked(edition: Edition) -> dict[str, str]:
    return {key: f"{key}: {describe(each)}" for key, each in questions(edition).items()}


class UploadEdition(Task):
    slug, title, permission = "upload", _("Upload an edition"), "billing.add_editiondraft"
    explanation = _(
        "Download the edition before, change its start and its figures, and upload it here. "
        "For a new plan, change `plan` too. You see its effect before anything is published."
    )
    runs_in_background = commits_as_it_goes = True
    file = forms.FileField(label=_("TOML file"))

    def facts(self) -> Facts:
        example = link(reverse("admin:billing_tariffedition_example"), _("Download an example"))
        return [(_("Your first edition"), example)]

    def clean_file(self) -> Any:
        upload = self.cleaned_data["file"]
        try:
            self.edition = files.read_edition(upload.name, upload.read(files.LARGEST_FILE + 1))
            publishing.require_publishable(self.edition)
        except files.BadEditionError as error:
            raise forms.ValidationError(list(error.args)) from error
        except BillingError as error:
            raise forms.ValidationError(describe(error)) from error
        return upload

    def perform(self) -> StrOrPromise:
        name = self.cleaned_data["file"].name
        draft = publishing.draft_of(self.edition, name, self.staff, self.today, self.pulse.advance)
        self.leads_to = admin_url(draft, "change", draft.pk)
        self.warnings += [*_asked(self.edition).values(), *checking.doubts(self.edition)]
        if self.warnings:
            message = _("%(edition)s is not published yet. Check these against your terms first.")
        else:
            message = _("%(edition)s is valid, and is not published yet.")
        return message % {"edition": draft}


class CheckQuickTable(Task):
    slug, title, permission = (
        "check",
        _("Check it against a quick table"),
        "billing.add_editiondraft",
    )
    explanation = _(
        "Upload charges that you have published (早見表). Each row is priced under this edition, "
        "at the stored fuel price of its month."
    )
    explains_itself = True
    file = forms.FileField(label=_("CSV, TSV or xlsx file"))

    def facts(self) -> Facts:
        return column_facts(checking.QUICK_TABLE)

    def clean_file(self) -> Any:
        upload = self.cleaned_data["file"]
        try:
            self.agreed, problems = checking.check_quick_table(self.record.edition, upload.file)
        except BillingError as error:
            raise forms.ValidationError(describe(error)) from error
        if problems:
            raise forms.ValidationError([*map(str, problems[:PROBLEMS_SHOWN])])
        return upload

    def perform(self) -> StrOrPromise:
        return _("All %(count)s rows agree with this edition.") % {"count": self.agreed}


class Publish(Task):
    slug, title, permission = "publish", _("Publish it"), "billing.add_tariffedition"
    explanation = _("It prices the periods that start from its day on. Tell customers beforehand.")
    right = forms.MultipleChoiceField(
        label=_("These figures are right"), required=False, widget=forms.CheckboxSelectMultiple
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, record: EditionDraft) -> bool:
        return record.published_on is None and record.retired_on is None

    def prepare(self) -> None:
        self.asked = _asked(self.record.edition)
        cast(Any, self.fields["right"]).choices = self.asked.items()
        if not self.asked:
            del self.fields["right"]

    def clean_right(self) -> Any:
        if self.asked.keys() - self.cleaned_data["right"]:
            raise forms.ValidationError(
                _("Check each against your terms and tick it, or upload a corrected file.")
            )
        return self.cleaned_data["right"]

    def facts(self) -> Facts:
        return [(_("Check this"), doubt) for doubt in checking.doubts(self.record.edition)]

    def stakes(self) -> BillingError:
        draft, named = self.record, _key(self.record)
        if self.asked:
            message = gettext_noop("Publish %(edition)s, with unusual figures at %(keys)s")
            return BillingError(message, edition=named, keys=", ".join(self.asked))
        if TariffEdition.objects.filter(plan=draft.plan, starts_on=draft.starts_on).exists():
            return BillingError(gettext_noop("Replace the published %(edition)s"), edition=named)
        return BillingError(gettext_noop("Publish %(edition)s"), edition=named)

    def perform(self) -> StrOrPromise:
        publishing.publish(self.record, self.today, self.cleaned_data.get("right", ()))
        return _("Published %(edition)s.") % {"edition": self.record}


class WithdrawEdition(Task):
    slug, title, permission = "withdraw", _("Withdraw this edition"), "billing.add_tariffedition"
    removes_record = True
    reason = reason_field()

    @classmethod
    def applies_to(cls, record: TariffEdition) -> bool:
        return publishing.may_withdraw(record)

    def stakes(self) -> BillingError:
        return BillingError(gettext_noop("Withdraw %(edition)s"), edition=_key(self.record))

    def perform(self) -> StrOrPromise:
        publishing.withdraw(self.record, self.today)
        return _("Withdrew %(edition)s.") % {"edition": self.record}


class ChoosePlansOnSale(Task):
    slug, title, permission = "on-sale", _("Choose the plans on sale"), "billing.add_tariffedition"
    explanation = _("Contracts on the other plans go on, but nobody can apply for them.")
    plans = forms.MultipleChoiceField(
        label=_("Plans on sale"), required=False, widget=forms.CheckboxSelectMultiple
    )
    reason = reason_field()

    def prepare(self) -> None:
        choices, company = plan_choices(), Company.current()
        cast(Any, self.fields["plans"]).choices = choices
        self.initial["plans"] = [plan for plan, _name in choices if company.sells(plan)]

    def perform(self) -> StrOrPromise:
        before, after = {*self.initial["plans"]}, {*self.cleaned_data["plans"]}
        Company.objects.filter(pk=Company.issuer().pk).update(plans_on_sale=sorted(after))
        return _("Put on sale: %(added)s. Taken off sale: %(removed)s.") % {
            "added": spelled("plan", ", ".join(sorted(after - before))) or "-",
            "removed": spelled("plan", ", ".join(sorted(before - after))) or "-",
        }


@admin.register(TariffEdition)
class TariffEditionAdmin(ReadOnly, DownloadAdmin, TaskAdmin):
    list_display = ("name", "starts_on", "is_on_sale", "download")
    fields = ("name", "starts_on", "download", "rules")
    ordering = ("plan", "starts_on")
    list_tasks = (UploadEdition, ChoosePlansOnSale)
    tasks = (WithdrawEdition,)

    def get_queryset(self, request: HttpRequest) -> Any:
        company = Company.current()
        sold = [plan for plan, _name in plan_choices() if company.sells(plan)]
        editions = super().get_queryset(request)
        return editions.annotate(name=named_plan(), is_sold=Q(plan__among=sold))

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.example_view)
        return [path("example/", view, name="billing_tariffedition_example"), *super().get_urls()]

    def example_view(self, request: HttpRequest) -> Any:
        return FileResponse(files.EXAMPLE.open("rb"), as_attachment=True)

    @admin.display(description=_("plan name"))
    def name(self, stored: Any) -> str:
        return str(stored.name)

    @admin.display(description=_("on sale"), boolean=True)
    def is_on_sale(self, stored: Any) -> bool:
        return bool(stored.is_sold)

    @admin.display(description=_("content"))
    def rules(self, stored: TariffEdition) -> str:
        markup = "<details><summary>{}</summary><pre>{}</pre></details>"
        return format_html(
            markup, _("Show the file"), files.as_toml(Edition.model_validate(stored.content))
        )

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        """An edition's history is that of the upload that it came from."""
        stored = self.get_object(request, object_id)
        draft = stored and publishing.drafts_of(stored).exclude(published_on=None).last()
        if draft:
            return redirect(admin_url(draft, "history", draft.pk))
        return super().history_view(request, object_id, extra_context)

    def file_response(self, stored: TariffEdition) -> FileResponse:
        content = BytesIO(files.as_toml(Edition.model_validate(stored.content)).encode())
        name = f"{stored.plan}.{stored.starts_on}.toml"
        return FileResponse(content, as_attachment=True, filename=name)


@admin.register(EditionDraft)
class EditionDraftAdmin(ReadOnly, TaskAdmin):
    list_display = ("edition", "name", "uploaded_by", "uploaded_at", "published_on", "retired_on")
    fields = ("name", ("uploaded_by", "uploaded_at"), ("published_on", "retired_on"), "comparison")
    list_filter = (open_filter(PUBLISHABLE, _("Not published"), _("Published or replaced")),)
    tasks = (CheckQuickTable, Publish)

    @admin.display(description=_("tariff edition"))
    def edition(self, draft: EditionDraft) -> str:
        return f"{draft.content['name']} {draft.starts_on}"

    @admin.display(description=_("what it changes"))
    def comparison(self, draft: EditionDraft) -> str:
        effect = draft.effect | {"against": spelled("edition", draft.effect["against"])}
        asked = _asked(draft.edition).values() if Publish.applies_to(draft) else ()
        context = {"effect": effect, "doubts": [*asked, *checking.doubts(draft.edition)]}
        return render_to_string("admin/billing/edition_effect.html", context)
