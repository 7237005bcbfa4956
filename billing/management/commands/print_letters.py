from datetime import date
from pathlib import Path
from typing import Any

from django.core.files.storage import default_storage
from django.core.management.base import CommandError, CommandParser

from billing.collecting.printing.batches import make_batches
from billing.documents.delivery.models import PrintBatch
from billing.management.as_of import AsOfCommand
from billing.management.base import add_processes_flag
from billing.management.destinations import destination
from billing.rules.errors import BillingError


class Command(AsOfCommand):
    help = "Batch the waiting letters, and copy the day's PDFs, and any missed, to a folder."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--output", type=Path, required=True, help="an existing folder")
        add_processes_flag(parser)

    def handle(self, *, date: date, output: Path, **options: Any) -> None:
        if not output.is_dir():
            raise CommandError(f"{output}: This is not a folder.")
        damaged: list[BillingError] = []
        made = make_batches(date, damaged.append, self.progress("letters"), options["processes"])
        missed = PrintBatch.on_offer().filter(day__lt=date)
        ready = (PrintBatch.objects.filter(day=date) | missed).exclude(path="")
        batches = sorted({*made, *ready}, key=lambda each: each.pk)
        for batch in batches:
            path = output / str(batch)
            with destination(path, self.stdout) as target, default_storage.open(batch.path) as pdf:
                target.stage(pdf.read())
                target.place()
            self.stdout.write(str(path))
            self.stdout.flush()  # a script prints what is listed
            batch.note_download()
        self.say(f"{sum(batch.letters.count() for batch in batches):,} letters.")
        if damaged:
            raise CommandError(" ".join(map(str, damaged)))
