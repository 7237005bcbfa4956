"""Imports that change customers' accounts."""

from abc import abstractmethod
from collections.abc import Iterable

from django.db import connection

from billing.contracts.locking import lock_in_order
from billing.contracts.models import Customer, with_linked
from billing.toolkit.batches import batched
from billing.toolkit.tables.importing import BATCH_ROWS, Importer, Values
from billing.toolkit.tables.staging import ascending


class AccountImporter(Importer):
    """It locks the whole file's customers before its first batch, in the order that all work does.

    `load` still calls `lock_customers`, for any that a row has come to name since then.
    """

    @abstractmethod
    def customers(self, batch: list[Values]) -> Iterable[int]:
        """Those whose accounts these rows may change."""

    def lock(self, batches: Iterable[list[Values]]) -> None:
        if connection.features.has_select_for_update:
            named = (pk for batch in batches for pk in with_linked(self.customers(batch))[0])
            for some in batched(ascending(named), BATCH_ROWS):
                lock_in_order(some)


def customers_by_number(batch: list[Values]) -> dict[str, int]:
    """The id of each customer whom a row's `customer_number` names."""
    named = Customer.objects.filter(number__among=[values["customer_number"] for values in batch])
    return dict(named.values_list("number", "pk"))
