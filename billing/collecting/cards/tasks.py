"""Cards in small batches. One long task would outlast the broker's patience, and hold up mail."""

import logging
from datetime import date

from celery import shared_task

from billing.collecting.cards.charging import contracts_to_charge, queue_charges
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.cards.reconciling import contracts_to_work_off, work_off
from billing.toolkit import background, clock
from billing.toolkit.batches import batched
from billing.toolkit.restores import unresumed

logger = logging.getLogger(__name__)

BATCH_CONTRACTS = 25  # under Redis's hour, even if every call to the processor times out
SWEPT_EVERY_SECONDS = 15 * 60


def hand_out_charges(day: date) -> int:
    """Returns how many contracts. A batch that the broker loses goes out again the next day."""
    contracts = contracts_to_charge(day)
    for batch in batched(contracts, BATCH_CONTRACTS):
        background.start(charge_cards, contract_ids=batch, new_on=day.isoformat())
    return len(contracts)


@shared_task(name="billing.charge_cards")
def charge_cards(*, contract_ids: list[int], new_on: str = "") -> None:
    day = clock.today()
    if new_on:
        clock.require_come(date.fromisoformat(new_on))
    if unresumed().exists():
        return
    for failure in queue_charges(day, contract_ids) if new_on else ():
        logger.error("%s", failure)
    work_off(day, contract_ids)


@shared_task(name="billing.reconcile_cards")
def reconcile_cards() -> None:
    for batch in batched(contracts_to_work_off() if cards_are_taken() else (), BATCH_CONTRACTS):
        background.hand_over(charge_cards, {"contract_ids": batch}, expires=SWEPT_EVERY_SECONDS)
