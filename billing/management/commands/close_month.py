from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from billing.management.base import BillingCommand, flag
from billing.office.books.checks import CHECKS, pdfs_are_unchanged
from billing.office.closing import close_months
from billing.toolkit import clock
from billing.toolkit.tables import dates


class Command(BillingCommand):
    help = "Check the books, then close a month and all before it. Their reports are then final."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("month", type=flag(dates.month), help="like 2026-03")
        parser.add_argument("--skip-pdfs", action="store_true", help="don't read the stored PDFs")

    def handle(self, *, month: date, skip_pdfs: bool, **options: Any) -> None:
        checks = [check for check in CHECKS if not (skip_pdfs and check is pdfs_are_unchanged)]
        if closed := close_months(month, clock.today(), self.say, checks):
            self.say(f"Closed: {', '.join(map(str, closed))}.")
        else:
            self.say(f"{month:%Y-%m} is closed already.")
