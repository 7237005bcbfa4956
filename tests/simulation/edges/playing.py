"""Sets the stage for one seed: the clock, Stripe's stand-in and an empty installation."""

import sys
from datetime import datetime, time
from functools import cache
from importlib import import_module
from zoneinfo import ZoneInfo

import time_machine
from django.conf import settings
from django.test import override_settings

from billing.management import base
from portal.demo.stand_in_server import StandInServer
from portal.demo.stripe_stand_in import StandIn
from tests.simulation.edges.dice import Dice
from tests.simulation.edges.office import Office
from tests.simulation.edges.story import Story

TOKYO = ZoneInfo("Asia/Tokyo")

base.has_pending_migrations = cache(base.has_pending_migrations)  # or each command reads them all
settings.ALLOWED_HOSTS = ["testserver"]


def play(seed, folder, given):
    def log(text):
        if given.verbose:
            sys.stderr.write(f"{datetime.now(TOKYO):%m-%d} {text}\n")

    clerks = import_module(f"{__package__}.{'format_2' if given.is_format_2 else 'clerk'}")
    server, dice = StandInServer(StandIn()), Dice(seed, given.troubles)
    start = datetime(2026, 2, 1, tzinfo=TOKYO)
    with time_machine.travel(start) as clock, override_settings(**server.settings), server:

        def travel(day):
            clock.move_to(datetime.combine(day, time(10), TOKYO))

        office = Office(folder, log)
        story = Story(dice, office, clerks.Clerk, server.stand_in, travel)
        story.play()
        server.shutdown()
    return {"seed": seed, "faults": story.audit.faults, "happened": +dice.happened}
