"""Telling a customer the day on which supply really began, where the terms promise that."""

from typing import Any

from django.dispatch import receiver

from billing.contracts.models import Contract
from billing.documents.delivery.notices import notify
from billing.invoicing.loading import terms_of
from billing.metering.opening import supply_started
from billing.toolkit import clock


@receiver(supply_started)
def _tell(contract: Contract, **kwargs: Any) -> None:
    if terms_of(contract).edition(contract.start_date).notices.start_of_supply:
        notify(contract, "supply_started", clock.today(), {})
