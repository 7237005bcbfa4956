import json
import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.simulation.edges.dice import TROUBLES

PROCESSES = range(int(os.environ.get("SIMULATION_SEEDS", 1)))
STORIES = int(os.environ.get("SIMULATION_STORIES", 2))  # in each process


@pytest.mark.parametrize("process", PROCESSES)
def test_every_yen_outside_is_on_the_right_account_once_and_nobody_is_asked_twice(process):
    """In a process of its own, since a restore needs a database that it can lose."""
    seeds = ("--first", str(process * STORIES), "--seeds", str(STORIES))
    command = [sys.executable, "-m", "tests.simulation.edges", *seeds]
    played = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    outcomes = [json.loads(line) for line in played.stdout.splitlines()]
    assert [each["faults"] for each in outcomes] == [{}] * STORIES, played.stderr
    assert {trouble for each in outcomes for trouble in each["happened"]} >= TROUBLES.keys()
