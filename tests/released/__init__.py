"""What each release promised: its data opens whole, and programs written against it still work.

Every release plays one `story` with one `cast`, and today's code then takes the same `steps`.
A `format_N` package stands for one released commit, and adds what was new in it:

    __init__.py   the commit, and the facts that its scenario and its walk share
    scenario.py   makes a small installation. It runs on that commit's code, never on today's
    mistakes.py   makes accounts that the release got wrong, if a later one is to put them right
    data/         what the scenario made, and what the release said about it
    walk.py       what today's code must be able to do with that installation

`python -m tests.released.remake format_N` writes `data/`. Never remake it to make a test pass.
To add a format, make a package that names the new commit, extend the story in its `Scenario` and
the steps in its `STEPS`, and remake it. Share, rather than copy, what an earlier package has.
The tests find it by its name.
"""

from importlib import import_module
from pathlib import Path

HERE = Path(__file__).resolve().parent
FORMATS = sorted(path.parent.name for path in HERE.glob("format_*/__init__.py"))


def part(format_name, module=""):
    return import_module(f"{__name__}.{format_name}.{module}".rstrip("."))


def data_of(format_name):
    return HERE / format_name / "data"
