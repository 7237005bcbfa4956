"""The site itself: settings, URLs, customer pages, backups and the demo. Nothing imports it."""

import gc

from portal.celery import app as celery_app  # loaded with Django, so that shared tasks bind to it

__all__ = ["celery_app"]

# A batch or a PDF keeps many small objects alive. At Python's default of 700, rescanning them takes
# a quarter of a bill run.
gc.set_threshold(50_000)
