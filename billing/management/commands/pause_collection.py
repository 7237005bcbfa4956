from datetime import date, datetime, time
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from billing.management.base import BillingCommand, flag
from billing.office.resuming.pausing import pause
from billing.toolkit import clock
from billing.toolkit.restores import WAITING
from billing.toolkit.tables import dates


class Command(BillingCommand):
    help = "Make work wait as `restore` does, for a database that was put back in another way."
    needs_data = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("day", type=flag(dates.day), help="the day of that backup")

    def handle(self, *, day: date, **options: Any) -> None:
        clock.require_come(day)
        pause(datetime.combine(day, time(), timezone.get_current_timezone()))
        self.say(WAITING)
