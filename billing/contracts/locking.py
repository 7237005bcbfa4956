"""Locking customers, so that only one transaction at a time moves an account's money."""

from collections.abc import Iterable

from django.db import connection

from billing.contracts.models import Customer, with_linked


def lock_customers(ids: Iterable[int]) -> None:
    """Hold these customers' accounts until the transaction ends. Moving money starts here.

    A transaction's first call must name all that it will need, or it may deadlock with another.
    """
    if not connection.features.has_select_for_update:
        return  # SQLite has one lock for everything, which the transaction holds
    wanted, held = {*ids}, set[int]()
    while wanted := with_linked(wanted | held)[0] - held:  # again, if a transfer came meanwhile
        lock_in_order(wanted)
        held |= wanted


def lock_in_order(ids: Iterable[int]) -> None:
    """Lock just these customers, by id. It leaves out those linked to them."""
    customers = Customer.objects.filter(pk__among=ids).order_by("pk")
    list(customers.select_for_update(no_key=True).values_list("pk"))
