import os
import sys
from contextlib import suppress
from typing import Any

from celery import Celery, Task
from celery.signals import worker_init

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")


class KeyedTask(Task):  # type: ignore[type-arg]
    """Fails if the keys have changed under a running worker. A sweeper hands it over again."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        from billing.contracts.keys import keys_in_hand  # needs the models loaded

        with keys_in_hand():
            return super().__call__(*args, **kwargs)


@worker_init.connect
def _refuse_without_keys(**kwargs: Any) -> None:
    """Or it would take tasks away from the workers that have them."""
    from django.db import DatabaseError, connections

    from billing.contracts.keys import MissingKeyError, require_keys

    try:
        with suppress(DatabaseError):
            require_keys()
    except MissingKeyError as error:
        sys.exit(str(error))
    connections.close_all()


app = Celery("tanebi", task_cls=KeyedTask)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(
    [
        "accounts",
        "billing.collecting.cards",
        "billing.documents.delivery",
        "billing.collecting.printing",
    ]
)
