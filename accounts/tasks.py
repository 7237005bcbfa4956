import logging

from celery import shared_task
from django.db import InterfaceError, OperationalError
from django.utils import translation

from accounts import daily
from billing.toolkit import clock

logger = logging.getLogger(__name__)


@shared_task(
    name="accounts.run_daily",
    autoretry_for=(InterfaceError, OperationalError),
    retry_backoff=30,
    max_retries=8,
)
@translation.override("en")
def run_daily() -> None:
    for done in daily.run_daily(clock.today(), on_workers=True):
        level = logging.ERROR if done.has_failed else logging.INFO
        logger.log(level, "%s: %s", done.step, done.summary)
