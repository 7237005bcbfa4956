from datetime import date
from typing import Any

from django.core.management.base import CommandError

from accounts.daily import run_daily
from billing.management.as_of import AsOfCommand


class Command(AsOfCommand):
    help = "Do all of a day's work, and any that earlier days left undone."

    def handle(self, *, date: date, **options: Any) -> None:
        failed = []
        for done in run_daily(date):
            self.say(f"{done.step}: {done.summary}")
            failed += [done.step] if done.has_failed else []
        if failed:
            raise CommandError(f"Not finished: {', '.join(failed)}. It is safe to run this again.")
