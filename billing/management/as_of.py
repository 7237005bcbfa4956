"""Commands that act as of `--date`."""

from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.management.base import BillingCommand, add_date_flag
from billing.toolkit import clock


class AsOfCommand(BillingCommand):
    """It refuses a day after today, before it does anything."""

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        add_date_flag(parser)

    def may_look_ahead(self, options: dict[str, Any]) -> bool:
        return bool(options.get("dry_run"))

    def execute(self, *args: Any, **options: Any) -> Any:
        if not self.may_look_ahead(options):
            try:
                clock.require_come(options["date"])
            except clock.NotYetError as error:
                raise CommandError(f"--date: {error} Nothing was done.") from error
        return super().execute(*args, **options)
