from datetime import date
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.procedures import announcing
from accounts.procedures.models import (
    Announcement,
)
from billing.admin.toolkit.base import ReadOnly
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task
from billing.documents.figures import figure
from billing.tariffs.names import plan_choices
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, day_field


class Announce(Task):
    slug, title, permission = "new", _("Announce a change of terms"), "accounts.add_announcement"
    explanation = _(
        "It goes by mail, or by post to those without an address, and shows on their page."
    )

    runs_in_background = True
    plans = forms.MultipleChoiceField(label=_("Plans"), widget=forms.CheckboxSelectMultiple)
    effective_on = day_field(_("Takes effect on"))
    subject = CellField(cells.text(80), label=_("Subject"))
    text = forms.CharField(label=_("What changes"), max_length=1200, widget=forms.Textarea)

    def prepare(self) -> None:
        cast(Any, self.fields["plans"]).choices = plan_choices()

    def clean_effective_on(self) -> Any:
        if self.cleaned_data["effective_on"] <= self.today:
            raise forms.ValidationError(_("Customers must be told before it takes effect."))
        plans, day = self.cleaned_data.get("plans", ()), self.cleaned_data["effective_on"]
        last = min(announcing.days_to_object(plans, day).values(), default=date.max)
        if last <= self.today:
            message = _("That is too soon. Customers who object would have to say so by %(day)s.")
            raise forms.ValidationError(message % {"day": last})
        return day

    def preview(self) -> str:
        count = announcing.affected(
            self.cleaned_data["plans"], self.cleaned_data["effective_on"]
        ).count()
        return _("Contracts that will be told: %(count)s.") % {"count": figure(count)}

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        announcement = Announcement(
            title=values["subject"],
            text=values["text"],
            effective_on=values["effective_on"],
            sent_on=self.today,
        )
        return _("Mail queued: %(count)s.") % {
            "count": announcing.announce(announcement, values["plans"])
        }


@admin.register(Announcement)
class AnnouncementAdmin(ReadOnly, TaskAdmin):
    list_display = ("title", "sent_on", "effective_on")
    fields = ("title", "text", "sent_on", "effective_on", "reach")
    list_tasks = (Announce,)

    @admin.display(description=_("contracts"))
    def reach(self, announcement: Announcement) -> str:
        return figure(announcement.contracts.count())
