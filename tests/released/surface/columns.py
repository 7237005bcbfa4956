"""The columns of each file that a command reads, and the headings that each answers to."""

import inspect

from tests.released.surface.commands import own_commands


def entries():
    for name, command in own_commands().items():
        importer = getattr(command, "importer", None)
        if not (importer or name == "quote") or name == "import_bank_statement":
            continue  # a statement's columns are its bank's, and the docs name none
        for column in importer.columns if importer else _columns_beside(command):
            is_never_empty = type(column.default) is object  # the mark for having no default
            yield (
                (name, column.name),
                [column.is_needed and "required", is_never_empty and "required in each row"],
            )
            for heading in column.headings.split():
                yield (name, column.name, heading), ()
        for place, heading in enumerate(importer.layout if importer else (), start=1):
            yield (name, "without a header", heading), [f"position {place}"]


def _columns_beside(command):
    """`quote` has no importer, but its module names its columns."""
    for value in vars(inspect.getmodule(command)).values():
        if isinstance(value, list | tuple):
            yield from (each for each in value if type(each).__name__ == "Column")
