"""The part of `remake` that runs on the released code: play the scenario, then ask about it."""

import json
import lzma
import sys
import tempfile
from pathlib import Path

import django
import time_machine
from django.core.management import call_command

from tests.released import part
from tests.released.cast import OPENED_ON


def play(format_name, made, clock):
    call_command("migrate", verbosity=0)
    with tempfile.TemporaryDirectory() as scratch:
        part(format_name, "scenario").Scenario(clock, Path(scratch), made).play()
    call_command("backup", made / "backup.zip")


def make_mistakes(format_name, made, clock):
    call_command("migrate", verbosity=0)
    with tempfile.TemporaryDirectory() as scratch:
        part(format_name, "mistakes").play(clock, Path(scratch))
    call_command("backup", made / "mistakes.zip")


def ask(format_name, made, clock):
    from tests.released import statements  # these need Django set up
    from tests.released.surface import SECTIONS, documented, listing

    (made / "rows.json.xz").write_bytes(lzma.compress(json.dumps(statements.rows()).encode()))
    said = {topic: tell() for topic, tell in statements.TOPICS.items()}
    text = json.dumps(said, ensure_ascii=False, indent=1)
    (made / "said.json").write_text(f"{text}\n", "utf-8")
    surface = {}
    for section in SECTIONS:
        surface |= listing.collect(section)
    (made / "surface.txt").write_text(listing.as_text(documented.only(surface)), "utf-8")


if __name__ == "__main__":
    stage, format_name, made = sys.argv[1:]
    with time_machine.travel(f"{OPENED_ON}T10:00+09:00", tick=False) as clock:
        django.setup()
        stages = {"play": play, "ask": ask, "mistakes": make_mistakes}
        stages[stage](format_name, Path(made), clock)
