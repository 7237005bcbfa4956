"""Environment variables, and the queues that workers are started on.

A newly required variable needs no trait: the walk sets almost none, and would not start.
"""

import re
from pathlib import Path

from celery import current_app

import portal

# From the source, since some are read only when another is set.
READ = re.compile(r"""\benv(?:\.\w+)?\(\s*"([A-Z][A-Z_0-9]*)\"""")


def entries():
    for source in Path(portal.__file__).parent.rglob("*.py"):
        for name in READ.findall(source.read_text("utf-8")):
            yield ("environment", name), ()
    for queue in current_app.conf.task_queues:
        yield ("queue", queue.name), ()
