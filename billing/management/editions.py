"""An edition file that a command is given."""

from collections.abc import Callable
from pathlib import Path

from django.core.management.base import CommandError

from billing.management.base import input_file
from billing.office.revisions import files
from billing.office.revisions.checking import doubts
from billing.rules.edition import Edition


def edition_from(path: Path, say: Callable[[str], None]) -> Edition:
    try:
        with input_file(path) as file:
            edition = files.read_edition(path.name, file.read(files.LARGEST_FILE + 1))
    except files.BadEditionError as error:
        raise CommandError(
            "\n".join(x if x.startswith(path.name) else f"{path}: {x}" for x in error.args)
        ) from error
    for doubt in doubts(edition):
        say(f"{path}: Warning: {doubt}")
    return edition
