from typing import Any

from django.core.management.base import CommandParser

from accounts.claims.inviting import count_uninvited, invite
from billing.management.base import BillingCommand
from billing.toolkit import clock


class Command(BillingCommand):
    help = "Queue a way into the portal for each customer who has no login and no invitation."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--dry-run", action="store_true", help="count, but invite nobody")

    def handle(self, *, dry_run: bool, **options: Any) -> None:
        by_mail, by_post = count_uninvited()
        self.say(f"To invite: {by_mail:,} by mail, and {by_post:,} by post.")
        if not dry_run:
            invited = invite(clock.today(), self.progress("customers", by_mail + by_post))
            self.say(f"Queued: {invited:,}. `deliver` and `print_letters` send them.")
