"""What Celery beat starts. Each is safe to run twice."""

import logging

from celery import shared_task

from billing import clock
from billing.cards.gateway import cards_are_taken
from billing.cards.reconciling import work_off
from billing.daily import work

logger = logging.getLogger(__name__)


@shared_task(name="billing.run_daily")
def run_daily() -> None:
    for done in work.run_daily(clock.today(), workers_send_mail=True):
        level = logging.ERROR if done.has_failed else logging.INFO
        logger.log(level, "%s: %s", done.step, done.summary)


@shared_task(name="billing.reconcile_cards")
def reconcile_cards() -> None:
    if cards_are_taken():
        work_off(clock.today())
