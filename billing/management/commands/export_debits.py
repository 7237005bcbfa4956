from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from billing.collecting.debits.models import DebitBatch
from billing.collecting.debits.requesting import (
    asked_in,
    remake_batch,
    request_debits,
    request_file,
)
from billing.management.base import BillingCommand, add_date_flag, output_file
from billing.management.exporting import stored_batch

INVOICES_LISTED = 20


class Command(BillingCommand):
    help = "Write the Zengin request for the unpaid direct debit invoices due by a day."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_flag(parser)
        parser.add_argument("--output", type=Path, required=True)
        parser.add_argument("--batch", type=int, help="write this earlier request again")
        parser.add_argument(
            "--remake", action="store_true", help="withdraw that request, and ask for what is owed"
        )

    def handle(
        self, *, date: date, output: Path, batch: int | None, remake: bool, **options: Any
    ) -> None:
        earlier = None if batch is None else stored_batch(DebitBatch, batch)
        if remake and not earlier:
            raise CommandError("--remake needs --batch NUMBER.")
        if earlier and not remake:
            content = request_file(earlier)
            with output_file(output) as file:
                file.write(content)
            earlier.note_download()
            if not asked_in(earlier).exists():
                self.say("That request was withdrawn, so the file has no records. Don't send it.")
            return
        with transaction.atomic():  # if the file can't be written, nothing was requested
            done = remake_batch(earlier, date) if earlier else request_debits(date)
            content = request_file(done.batch)
            with output_file(output) as file:
                file.write(content)
        if done.count:
            done.batch.note_download()
            self.say(
                f"Batch {done.batch.pk}: {done.count:,} debits on {done.batch.day}, "
                f"for {done.amount:,} yen."
            )
        else:
            self.say("Nothing is waiting to be debited, so the file has no records. Don't send it.")
        if done.left_out:
            numbers = ", ".join(map(str, done.left_out[:INVOICES_LISTED]))
            self.say(
                f"Warning: {len(done.left_out):,} invoices were left out, as their contracts have "
                f"no account that the bank can take: {numbers}"
            )
