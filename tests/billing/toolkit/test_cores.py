import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.conftest import ROOT

ENDLESS = """
import django, os, time
django.setup()
from billing.toolkit.cores import on_every_core

def work(item):
    os.write(1, b"began\\n")
    time.sleep(600)

list(on_every_core(work, range(8), processes=2))
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="only there is the work shared")
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_the_children_end_with_their_command(manage, how):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS],
        cwd=ROOT,
        env=manage.env,
        bufsize=0,
        stdout=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            assert [command.stdout.readline() for _child in range(2)] == [b"began\n"] * 2
            command.send_signal(how)
            # The pipe ends only when the last child has gone.
            assert command.communicate(timeout=30)[0] == b""
        finally:
            with suppress(ProcessLookupError):
                os.killpg(command.pid, signal.SIGKILL)
