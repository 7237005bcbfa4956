"""What the files for the bank, the partners and the printer share: each can be fetched again."""

from collections.abc import Iterator
from datetime import date
from io import BytesIO
from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import Count
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import DownloadAdmin, ReadOnly, admin_url, link
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task
from billing.collecting.outgoing import offering
from billing.collecting.outgoing.series import Series
from billing.documents.figures import figure
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.batch_files import BatchFile
from billing.toolkit.wording import describe

NOTHING_WAITS = gettext_noop("Nothing is waiting, so no file was made.")
MADE = _("The file is ready. Download it from the list.")
IS_UNWRITTEN = gettext_noop("%(file)s is made, but not downloaded yet. Download and send it first.")
IS_OUTDATED = gettext_noop(
    "This file's day has passed, or what is in it has been paid or changed. "
    "Make a new file, which takes its place."
)


class BatchAdmin(ReadOnly, DownloadAdmin, TaskAdmin):
    rows: str  # the related name of a batch's rows

    def open_file(self, batch: Any) -> FileResponse:
        raise NotImplementedError

    def file_response(self, batch: Any) -> HttpResponseBase:
        response = self.open_file(batch)
        response.streaming_content = _noting_the_end(response.streaming_content, batch)
        return response

    def get_list_display(self, request: HttpRequest) -> Any:
        return [*super().get_list_display(request), "is_downloaded"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.get_list_display(request)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(row_count=Count(self.rows)).order_by("-pk")

    @admin.display(description=_("number of items"))
    def size(self, batch: Any) -> str:
        return figure(batch.row_count)


class OutgoingAdmin(BatchAdmin):
    """For the files that ask for money or pay it."""

    def series(self, batch: Any) -> Series[Any]:
        raise NotImplementedError

    def open_file(self, batch: Any) -> FileResponse:
        series, today = self.series(batch), clock.today()
        with transaction.atomic():
            if offering.needs_replacing(series, batch, today, today):
                raise BillingError(IS_OUTDATED)
            offering.begin(batch)
            content = BytesIO(series.content(batch))
        return FileResponse(content, as_attachment=True, filename=str(batch))

    def list_facts(self) -> Facts:
        for batch in self.model.unwritten():
            yield _("Not downloaded yet"), link(admin_url(batch, "change", batch.pk), batch)


def _noting_the_end(chunks: Any, batch: BatchFile) -> Iterator[bytes]:
    """A download that breaks off leaves the batch unwritten."""
    yield from chunks
    batch.note_download()


class FileTask(Task):
    runs_in_background = True


class MakeFile(FileTask):
    slug = "new"

    def series(self) -> Series[Any]:
        raise NotImplementedError

    @property
    def file_day(self) -> date:
        day: date = self.cleaned_data.get("day", self.today)
        return day

    def outdated_file(self) -> Any:
        """The unwritten file that the new one will replace. Any other must go out first."""
        series = self.series()
        batch = series.on_offer().first()
        if batch and not offering.needs_replacing(series, batch, self.file_day, self.today):
            raise BillingError(IS_UNWRITTEN, file=batch)
        return batch

    def preview(self) -> str:
        if batch := self.outdated_file():
            message = _("%(file)s is out of date, and was never downloaded. This replaces it.")
            return message % {"file": batch}
        return ""

    def perform(self) -> StrOrPromise:
        series = self.series()
        batch, is_earlier = offering.offer(series, self.file_day, self.today)
        if is_earlier:
            raise BillingError(IS_UNWRITTEN, file=batch)
        self.warnings += map(describe, series.warnings)
        self.leads_to = admin_url(series.model, "changelist")
        return MADE if batch else _(NOTHING_WAITS)
