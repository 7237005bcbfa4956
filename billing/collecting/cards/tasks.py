from celery import shared_task

from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.cards.reconciling import work_off
from billing.toolkit import clock


@shared_task(name="billing.reconcile_cards")
def reconcile_cards() -> None:
    if cards_are_taken():
        work_off(clock.today())
