from datetime import date
from typing import Any

from django.core.management.base import CommandError, CommandParser

from accounts.daily import run_daily
from billing.management.base import BillingCommand, add_date_flag


class Command(BillingCommand):
    help = "Do all of a day's work, and any that earlier days left undone."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_flag(parser)

    def handle(self, *, date: date, **options: Any) -> None:
        failed = []
        for done in run_daily(date):
            self.say(f"{done.step}: {done.summary}")
            failed += [done.step] if done.has_failed else []
        if failed:
            raise CommandError(f"Not finished: {', '.join(failed)}. It is safe to run this again.")
