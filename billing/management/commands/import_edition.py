import shlex
from collections.abc import Collection
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from billing.management.base import BillingCommand, input_file
from billing.management.editions import edition_from
from billing.office.revisions import publishing
from billing.office.revisions.checking import check_quick_table
from billing.office.revisions.questions import questions
from billing.rules.edition import Edition
from billing.tariffs.pricebook import stored_editions
from billing.toolkit import clock


class Command(BillingCommand):
    help = "Check a tariff edition and publish it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="TOML")
        parser.add_argument("--dry-run", action="store_true", help="check it, and store nothing")
        parser.add_argument(
            "--quick-table", type=Path, help="published charges that it must give, as CSV or xlsx"
        )
        parser.add_argument(
            "--confirm", action="append", metavar="KEY", help="a questioned figure is right"
        )

    def handle(
        self, *, file: Path, dry_run: bool, quick_table: Path | None, **options: Any
    ) -> None:
        edition = edition_from(file, self.say)
        named, today = f"{edition.plan} {edition.starts_on}", clock.today()
        if quick_table:
            self._check(edition, quick_table)
        if edition in stored_editions().values():
            self.say(f"{named} is published already.")
            return
        publishing.require_publishable(edition)
        self._ask(edition, file, confirmed := options["confirm"] or ())
        with transaction.atomic():
            draft = publishing.draft_of(edition, file.name, "import_edition", today)
            self._tell(draft.effect, edition.plan)
            publishing.publish(draft, today, confirmed)
            transaction.set_rollback(dry_run)
        self.say(f"{named} is valid. Nothing was stored." if dry_run else f"Published {named}.")

    def _ask(self, edition: Edition, path: Path, confirmed: Collection[str]) -> None:
        asked = {key: each for key, each in questions(edition).items() if key not in confirmed}
        if asked:
            lines = "".join(f"{path}: {key}: {each}\n" for key, each in asked.items())
            flags = " ".join(f"--confirm {shlex.quote(key)}" for key in asked)
            raise CommandError(f"{lines}Nothing was stored. Correct the file, or add: {flags}")

    def _check(self, edition: Edition, path: Path) -> None:
        with input_file(path) as file:
            agreed, problems = check_quick_table(edition, file)
        for problem in problems:
            self.say(f"{path}: {problem}")
        if problems:
            raise CommandError(f"{path}: Only {agreed:,} rows agree. Nothing was stored.")
        self.say(f"{path}: All {agreed:,} rows agree.")

    def _tell(self, effect: dict[str, Any], plan: str) -> None:
        if not effect["against"].startswith(f"{plan} "):
            self.say("A new plan is on sale once staff choose it in the admin.")
        if effect.get("bills"):
            self.say(
                f"The {effect['bills']:,} bills of {effect['month']} came to {effect['before']:,} "
                f"yen. Under this edition they would come to {effect['after']:,}."
            )
        if effect.get("unpriced"):
            self.say(f"Bills that this edition could not price: {effect['unpriced']:,}.")
