from datetime import date
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.collecting.debits.outdated import DebitWatch
from billing.issuing.corrections.correcting import Review, Scope, correct
from billing.management.as_of import AsOfCommand
from billing.management.base import flag
from billing.receivables.payments.models import REASON_LENGTH
from billing.tariffs.columns import FUEL_FIGURES
from billing.tariffs.models import FuelPrice
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.rehearsing import all_or_none
from billing.toolkit.tables import cells, dates


class Command(AsOfCommand):
    help = "Correct a month's fuel prices or subsidy, and every invoice that used them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("month", type=flag(dates.month), help="the reading month")
        for column in FUEL_FIGURES:
            parser.add_argument(f"--{column.name}", type=flag(column.parse))
        parser.add_argument(
            "--reason", type=flag(cells.text(REASON_LENGTH)), help="printed on each correction"
        )
        parser.add_argument("--confirm", action="store_true", help="without this, only preview")
        super().add_arguments(parser)

    def may_look_ahead(self, options: dict[str, Any]) -> bool:
        return not options["confirm"]

    def handle(
        self, *, month: date, date: date, reason: str | None, confirm: bool, **options: Any
    ) -> None:
        figures = {c.name: options[c.name] for c in FUEL_FIGURES if options[c.name] is not None}
        if not figures:
            raise CommandError(
                "Give the right value of --lng, --lpg, --propane, --butane or --subsidy."
            )
        if confirm and not reason:
            raise CommandError("--confirm needs --reason, which customers will read.")
        debits = DebitWatch()
        review = self._correct(month, figures, date, reason or "", confirm=confirm)
        for draft in review.examples:
            customer = draft.contract.customer.number
            self.stdout.write(
                f"invoice {draft.corrects}  customer {customer}  {draft.total:+,} yen"
            )
        summary = f"{review.corrections:,} corrections, {review.difference:+,} yen in all."
        if confirm:
            self.say(f"Issued and queued {summary}")
            for warning in debits.warnings():
                self.say(f"Warning: {warning}")
        else:
            self.say(f"Would issue {summary} Nothing has changed: add --reason and --confirm.")

    @retry_deadlocks
    def _correct(
        self, month: date, figures: dict[str, Any], day: date, reason: str, *, confirm: bool
    ) -> Review:
        scope = Scope.of_month(month)
        progress = self.progress("contracts", count := scope.contracts.count())
        with all_or_none(dry_run=not confirm, rows=count):
            if not FuelPrice.objects.filter(month=month).update(**figures):
                raise CommandError(f"There is no fuel price for {month:%Y-%m} to correct.")
            return correct(scope, day, reason, dry_run=not confirm, progress=progress)
