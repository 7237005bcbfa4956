import os
import tempfile
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.management.base import BillingCommand
from portal.backups.archive import write_backup


class Command(BillingCommand):
    help = "Write every row, every stored file and the keys to one file."
    needs_data = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--without-keys", action="store_true", help="if you keep them elsewhere"
        )
        parser.add_argument(
            "--without-lost-files", action="store_true", help="if stored files are lost for good"
        )

    def handle(
        self, *, file: Path, without_keys: bool, without_lost_files: bool, **options: Any
    ) -> None:
        if file.exists():
            raise CommandError(f"{file} exists already, and is left as it is.")
        try:
            # It gets its name only when whole, and only its owner can read it.
            with tempfile.TemporaryDirectory(dir=file.parent) as folder:
                (draft := Path(folder, "backup")).touch(mode=0o600)
                with draft.open("wb") as out:
                    made = write_backup(
                        out, with_keys=not without_keys, may_lack_files=without_lost_files
                    )
                    out.flush()
                    os.fsync(out)
                draft.rename(file)
        except OSError as error:
            raise CommandError(f"{file}: {error}") from error
        for path in made["lost_files"]:
            self.say(f"Missing or altered: {path}")
        keys = "no keys" if without_keys else "the keys: keep it secret"
        self.say(
            f"{file}: {sum(made['rows'].values()):,} rows, {made['files']:,} files and {keys}."
        )
