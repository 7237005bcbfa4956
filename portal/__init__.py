# Loaded with Django, so that shared tasks bind to this Celery app.
from portal.celery import app as celery_app

__all__ = ["celery_app"]
