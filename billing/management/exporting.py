"""Commands that hand a batch to somebody else, once."""

from abc import abstractmethod
from datetime import date
from pathlib import Path
from typing import Any, ClassVar

from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from billing.collecting.outgoing import offering
from billing.collecting.outgoing.series import START_BYTES, Series, check_bank_day, holds_a_batch
from billing.management.as_of import AsOfCommand
from billing.management.destinations import Destination, destination
from billing.toolkit import clock


class BatchExportCommand(AsOfCommand):
    """It succeeds only once the whole file is in place, and just once for each batch."""

    needs_output: ClassVar[bool] = False
    nothing_waits: ClassVar[str] = "Nothing is waiting, so the file has no rows."
    target: Destination

    @abstractmethod
    def series(self, options: dict[str, Any]) -> Series[Any]: ...

    def report(self, batch: Any) -> None:
        self.say(f"Batch {batch.pk}.")

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--output",
            type=Path,
            required=self.needs_output,
            help="a file that holds no earlier batch",
        )
        parser.add_argument("--batch", type=int, help="write this earlier batch again")

    def handle(self, **options: Any) -> None:
        self.files, self.output = self.series(options), options["output"]
        number = options["batch"]
        earlier = None if number is None else self.stored(number)
        with destination(self.output, self.stdout) as self.target:
            self.export(earlier, options)
        for warning in self.files.warnings:
            self.say(f"Warning: {warning}")

    def stored(self, number: int) -> Any:
        if found := self.files.model._default_manager.filter(pk=number).first():
            return found
        raise CommandError(f"There is no batch {number}.")

    def export(self, earlier: Any, options: dict[str, Any]) -> None:
        if earlier:
            self.write_again(earlier)
        else:
            self.write_next(options["date"])

    def write_again(self, batch: Any) -> None:
        offering.begin(batch)
        self.target.stage(self.files.content(batch))
        self.target.place()
        batch.note_download()
        self.report(batch)

    def write_next(self, day: date, replaced: Any = None) -> None:
        today = clock.today()
        # What a killed export left, or what is being remade, may be written over.
        own = self._spare(replaced or self.files.on_offer().first())
        if replaced:
            batch, is_earlier = offering.remake(self.files, replaced, day, today)
        else:
            batch, is_earlier = offering.offer(self.files, day, today)
        if batch is None:
            self._write_blank(day, own)
            self.say(self.nothing_waits)
            return
        with transaction.atomic():  # so that no row changes between writing and fixing them
            offering.begin(batch)
            self.target.stage(content := self.files.content(batch))
        with transaction.atomic():
            offering.take_turn()
            if not (batch.locked() and self.files.on_offer().filter(pk=batch.pk).exists()):
                raise CommandError(f"Batch {batch.pk} was written or withdrawn by someone else.")
            self._refuse_to_overwrite(own, content)
            self.target.place()
            batch.note_download()
        self.report(batch)
        if is_earlier:
            self.say(
                "Warning: this batch was made earlier, and no export of it had finished. "
                "Send it once, and export again for what has come since."
            )

    def _write_blank(self, day: date, own: bytes) -> None:
        if (blank := self.files.blank(day)) is not None:
            self.target.stage(blank)
            with transaction.atomic():
                offering.take_turn()
                self._refuse_to_overwrite(own)
                self.target.place()

    def _spare(self, batch: Any) -> bytes:
        """Refuse a file that holds any batch but this. Returns what it may hold."""
        is_taken = holds_a_batch(self.target.present(START_BYTES))
        own = self.files.content(batch) if batch and is_taken else b""
        self._refuse_to_overwrite(own)
        return own

    def _refuse_to_overwrite(self, *spared: bytes) -> None:
        if holds_a_batch(self.target.present(START_BYTES)) and self.target.present() not in spared:
            raise CommandError(
                f"{self.output} holds an earlier batch, so nothing was written. "
                "Move it away once it has been sent, or name another file."
            )


class BankExportCommand(BatchExportCommand):
    """For a file that tells the bank on which day to act."""

    needs_output = True

    @abstractmethod
    def summary(self, batch: Any) -> str: ...

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.set_defaults(date=None)  # a remade batch keeps its day
        parser.add_argument(
            "--remake",
            action="store_true",
            help="withdraw that batch and make another, for --date or else the same day",
        )

    def may_look_ahead(self, options: dict[str, Any]) -> bool:
        return True  # as far as `check_bank_day` allows

    def export(self, earlier: Any, options: dict[str, Any]) -> None:
        if options["remake"] and not earlier:
            raise CommandError("--remake needs --batch NUMBER.")
        if earlier and not options["remake"]:
            self.write_again(earlier)
            return
        day = options["date"] or (earlier.day if earlier else clock.today())
        check_bank_day(day, clock.today())
        self.write_next(day, earlier)

    def report(self, batch: Any) -> None:
        self.say(self.summary(batch))
        if batch.day < clock.today() and not batch.is_downloaded:  # as it was before this run
            self.say(
                f"Warning: {batch.day} has passed, so the bank will not take this file. "
                f"If it has no copy, use --batch {batch.pk} --remake --date DAY."
            )
