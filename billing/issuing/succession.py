"""Passing a contract to a new holder. Its debts, or its credit, go with it."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, Customer
from billing.issuing.accounts.updating import update_accounts
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.ledger.months import require_open
from billing.receivables.payments.requests import is_being_collected
from billing.rules.errors import BillingError


@transaction.atomic
def pass_on(contract: Contract, successor: Customer, day: date) -> int:
    """Returns the balance that went with it, negative if it was credit."""
    holder = contract.customer
    lock_customers([holder.pk, successor.pk])
    require_open(day)
    if contract.invoices.filter(is_being_collected()).exists():
        raise BillingError(_("This invoice is being collected. Wait for the result."))
    day = max([day, *contract.transfers.values_list("day", flat=True)])
    contract.transfers.create(
        former=holder, successor=successor, day=day, takes_credit=credit_goes_with(contract)
    )
    contract.customer, contract.accepted_on = successor, day
    contract.forward_address = ""
    contract.save(update_fields=["customer", "accepted_on", "forward_address"])
    before = amount_owed(successor)
    update_accounts([holder.pk], day)
    return amount_owed(successor) - before


def credit_goes_with(contract: Contract) -> bool:
    """A holder who keeps another contract keeps their credit too."""
    return not contract.customer.contracts.exclude(pk=contract.pk).exists()
