from typing import Any

from django.contrib import admin
from django.core.files.storage import default_storage
from django.http import FileResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import link
from billing.admin.toolkit.batches import MADE, NOTHING_WAITS, BatchAdmin, FileTask
from billing.admin.toolkit.tasks import Facts
from billing.collecting.printing.batches import make_batches, waiting_for_print
from billing.collecting.printing.tasks import hand_out_batches
from billing.documents.delivery.models import PrintBatch
from billing.rules.errors import BillingError
from billing.toolkit.background import has_workers
from billing.toolkit.wording import describe


class MakePrintBatch(FileTask):
    slug, title, permission = "new", _("Batch the waiting letters"), "billing.add_printbatch"
    explanation = _("Print one-sided, at actual size. Each letter begins with its address sheet.")
    commits_as_it_goes = True

    def facts(self) -> Facts:
        return [(_("Waiting to be printed"), waiting_for_print().count())]

    def perform(self) -> StrOrPromise:
        if has_workers():
            return _("Handed to the workers: %(count)s.") % {"count": hand_out_batches(self.today)}
        self.pulse.total = waiting_for_print().count()
        if not make_batches(
            self.today, lambda error: self.warnings.append(describe(error)), self.pulse.advance
        ):
            raise BillingError(NOTHING_WAITS)
        return MADE


@admin.register(PrintBatch)
class PrintBatchAdmin(BatchAdmin):
    list_display = ("day", "letters", "download")
    rows = "letters"
    list_tasks = (MakePrintBatch,)
    download_permission = "billing.add_printbatch"  # letters may hold claim codes

    @admin.display(description=_("number of items"))
    def letters(self, batch: Any) -> str:
        return link(
            f"{reverse('admin:billing_delivery_changelist')}?print_batch={batch.pk}",
            batch.row_count,
        )

    def open_file(self, batch: PrintBatch) -> FileResponse:
        if not (batch.path and default_storage.exists(batch.path)):
            raise BillingError(gettext_noop("This batch's PDF has not been made, or is gone."))
        return FileResponse(default_storage.open(batch.path), filename=str(batch))
