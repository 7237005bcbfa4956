"""Plays the story for each seed, prints one line of JSON for each, and fails if any has a fault."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import django

from tests.servers import query
from tests.simulation.edges.dice import TROUBLES

ROOT = Path(__file__).resolve().parents[3]
FORMAT_2 = "685fef13dca5244d218f67b60d87e07e53afe80a"
OUTSIDE = ("portal/demo/stripe_stand_in.py", "portal/demo/stand_in_server.py")


def options():
    troubles = "\n".join(f"{name:14}{words}" for name, words in TROUBLES.items())
    parser = argparse.ArgumentParser(epilog=troubles, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--troubles", nargs="*", choices=TROUBLES, default=[*TROUBLES], metavar="T")
    parser.add_argument("--verbose", action="store_true", help="tell all that happens")
    parser.add_argument("--format-2", action="store_true", help="play it on that release, from git")
    parser.add_argument("--is-format-2", action="store_true", help=argparse.SUPPRESS)
    return parser.parse_args()


def play_on_format_2(code):
    """The release's code, with today's outside."""
    archive = subprocess.check_output(["git", "archive", FORMAT_2], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=code, check=True)
    shutil.copytree(Path(__file__).parent, code / "tests/simulation/edges")
    for path in OUTSIDE:
        shutil.copy(ROOT / path, code / path)
    flags = ["--is-format-2" if each == "--format-2" else each for each in sys.argv[1:]]
    return subprocess.call([sys.executable, "-m", __package__, *flags], cwd=code)


def main():
    given = options()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tanebi-edges-")))
        if given.format_2:
            return play_on_format_2(folder)
        if server := os.environ.get("TEST_DATABASE_URL"):  # a restore needs a database of its own
            name, parts = f"edges_{uuid4().hex}", urlsplit(server)
            server = parts._replace(path="/postgres").geturl()
            query(server, f"CREATE DATABASE {name}")
            stack.callback(query, server, f"DROP DATABASE {name} WITH (FORCE)")
            os.environ["TEST_DATABASE_URL"] = parts._replace(path=f"/{name}").geturl()
        os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
        django.setup()
        from tests.simulation.edges.playing import play

        has_failed = False
        for seed in range(given.first, given.first + given.seeds):
            (own := folder / str(seed)).mkdir()
            outcome = play(seed, own, given)
            sys.stdout.write(f"{json.dumps(outcome, ensure_ascii=False)}\n")
            sys.stdout.flush()
            has_failed |= bool(outcome["faults"])
        return has_failed


sys.exit(main())
