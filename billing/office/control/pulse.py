"""A running job's progress. It is in the cache, as the job's own writes are uncommitted."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Thread

from django.core.cache import cache
from django.db import DatabaseError, connections
from django.utils import timezone

from billing.office.control.models import SILENT_FOR, Job

BEAT_SECONDS = 1


@dataclass
class Pulse:
    done: int = 0
    total: int = 0

    def advance(self, count: int) -> None:
        self.done += count


@contextmanager
def beating(job: Job, pulse: Pulse) -> Iterator[None]:
    stopped = Event()

    def beat() -> None:
        while not stopped.wait(BEAT_SECONDS):
            with suppress(DatabaseError, OSError):
                cache.set(f"job-{job.pk}", (pulse.done, pulse.total), SILENT_FOR.seconds)
        connections.close_all()

    Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        stopped.set()


def pulse_of(job: Job) -> Pulse | None:
    """None if it has fallen silent, as when its process was killed."""
    if heard := cache.get(f"job-{job.pk}"):
        return Pulse(*heard)
    return Pulse() if timezone.now() - (job.started_at or timezone.now()) < SILENT_FOR else None
