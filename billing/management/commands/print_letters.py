from datetime import date
from pathlib import Path
from typing import Any

from django.core.files.storage import default_storage
from django.core.management.base import CommandError, CommandParser

from billing.collecting.printing.batches import make_batches
from billing.documents.delivery.models import PrintBatch
from billing.management.base import BillingCommand, add_date_flag, add_processes_flag, output_file
from billing.rules.errors import BillingError


class Command(BillingCommand):
    help = "Batch the letters that are waiting, and copy the day's PDFs to a folder."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_flag(parser)
        parser.add_argument("--output", type=Path, required=True, help="an existing folder")
        add_processes_flag(parser)

    def handle(self, *, date: date, output: Path, **options: Any) -> None:
        if not output.is_dir():
            raise CommandError(f"{output}: This is not a folder.")
        damaged: list[BillingError] = []
        made = make_batches(date, damaged.append, self.progress("letters"), options["processes"])
        batches = sorted({*made, *PrintBatch.objects.filter(day=date)}, key=lambda each: each.pk)
        for batch in batches:
            path = output / str(batch)
            with default_storage.open(batch.path) as stored, output_file(path) as file:
                file.write(stored.read())
            batch.note_download()
            self.stdout.write(str(path))
        self.say(f"{sum(batch.letters.count() for batch in batches):,} letters.")
        if damaged:
            raise CommandError(" ".join(map(str, damaged)))
