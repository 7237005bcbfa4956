# Loaded with Django, so that shared tasks bind to this Celery app.
import gc

from portal.celery import app as celery_app

__all__ = ["celery_app"]

# A batch or a PDF keeps many small objects alive. Python's default of 700 rescans them so often
# that it takes a third of a bill run.
gc.set_threshold(50_000)
