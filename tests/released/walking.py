"""One process that opens a release's data and takes every step, since starting is what costs.

A step that fails is recorded, and the rest go on.
"""

import json
import sys
import threading
import traceback
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import django
import time_machine
from django.core.management import call_command

from tests.released import data_of, part
from tests.released.cast import OPENED_ON
from tests.released.differences import require_none


@dataclass
class Visit:
    way: str
    data: Path
    clock: time_machine.Traveller
    stripe: object = None  # the stand-in, if the release had charged cards

    def go_to(self, day):
        self.clock.move_to(f"{day}T10:00+09:00")


def attempt(step, *arguments):
    before = {*threading.enumerate()}
    try:
        step(*arguments)
    except AssertionError as error:
        return str(error) or traceback.format_exc()
    except Exception:
        return traceback.format_exc()
    finally:
        for thread in {*threading.enumerate()} - before:
            thread.join(60)
    return None


def keeps_surface(section, data):
    from tests.released.surface import listing

    then = listing.from_text((data / "surface.txt").read_text("utf-8"), section)
    require_none(listing.breaks(then, listing.collect(section)))


def walk(format_name, visit):
    if visit.way == "restore":
        call_command("restore", visit.data / "backup.zip")
    else:
        call_command("migrate", verbosity=0)

    from tests.released.card_processor import serving, stand_in_with
    from tests.released.surface import SECTIONS

    with ExitStack() as stack:
        if (at_stripe := visit.data / "stripe.json").exists():
            visit.stripe = stand_in_with(at_stripe)
            stack.enter_context(serving(visit.stripe))
        steps = part(format_name, "walk").STEPS
        outcomes = {step.__name__: attempt(step, visit) for step in steps}
    if visit.way == "migrate":  # once is enough. It is done here because outputs need data
        outcomes |= {section: attempt(keeps_surface, section, visit.data) for section in SECTIONS}
    return outcomes


if __name__ == "__main__":
    format_name, way, output = sys.argv[1:]
    with time_machine.travel(f"{OPENED_ON}T10:00+09:00", tick=False) as clock:
        django.setup()
        outcomes = walk(format_name, Visit(way, data_of(format_name), clock))
    Path(output).write_text(json.dumps(outcomes))
