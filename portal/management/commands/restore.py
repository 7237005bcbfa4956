from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.management.base import BillingCommand, input_file
from portal.backups.archive import restore
from portal.management.commands.reencrypt import add_erase_flag


class Command(BillingCommand):
    help = "Restore a backup into an empty database, which may be of the other kind."
    needs_schema = needs_keys = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        add_erase_flag(parser)

    def handle(self, *, file: Path, erase_unreadable: int, **options: Any) -> None:
        with input_file(file) as content:
            made = restore(content, erasing=erase_unreadable)
        self.say(
            f"Restored {sum(made['rows'].values()):,} rows and {made['files']:,} files, "
            f"as of {made['made_at']}. Now run `check_books`."
        )
        self.say(
            "Card charges, new bank and partner files, invoices and mail wait for "
            "`resume_collection`. Run it with --dry-run first, to learn what it needs."
        )
