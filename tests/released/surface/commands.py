"""The project's commands, with their flags, positional arguments and choices."""

from django.core.management import BaseCommand, get_commands, load_command_class


def own_commands():
    return {
        name: load_command_class(app, name)
        for name, app in get_commands().items()
        if app.partition(".")[0] in ("accounts", "billing", "portal")
    }


def entries():
    djangos = {action.dest for action in BaseCommand().create_parser("", "")._actions}
    for name, command in own_commands().items():
        yield (name,), ()
        actions = [a for a in command.create_parser("", name)._actions if a.dest not in djangos]
        positionals = [action for action in actions if not action.option_strings]
        for action in actions:
            traits = [
                action.required and "required",
                "switch" if action.nargs == 0 else "takes a value",
                isinstance(action.default, str | int) and f"default {action.default!r}",
            ]
            for spelling in action.option_strings or [f"({positionals.index(action) + 1})"]:
                yield (name, spelling), traits
                for choice in action.choices or ():
                    yield (name, spelling, str(choice)), ()
