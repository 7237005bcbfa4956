"""What the files for the bank, the partners and the printer share: each can be fetched again."""

from typing import Any

from django.contrib import admin
from django.db.models import Count
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from billing.admin.toolkit.base import DownloadAdmin, ReadOnly
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task
from billing.documents.figures import figure

NOTHING_WAITS = gettext_noop("Nothing is waiting, so no file was made.")
MADE = _("The file is ready. Download it from the list.")


class BatchAdmin(ReadOnly, DownloadAdmin, TaskAdmin):
    rows: str  # the related name of a batch's rows

    def get_list_display(self, request: HttpRequest) -> Any:
        return [*super().get_list_display(request), "is_downloaded"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.get_list_display(request)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(row_count=Count(self.rows)).order_by("-pk")

    @admin.display(description=_("number of items"))
    def size(self, batch: Any) -> str:
        return figure(batch.row_count)


class FileTask(Task):
    runs_in_background = True
