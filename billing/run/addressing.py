"""Whom a reduction is addressed to after a transfer of name."""

from copy import copy
from dataclasses import replace

from billing.contracts.models import lock_customers
from billing.invoicing.drafts import Draft
from billing.invoicing.families import families
from billing.payments.adjusting import written_off
from billing.rules.payment_terms import Method


def addressed(draft: Draft) -> Draft:
    """The present holder, unless the bill was written off before it could pass to them.

    They would get credit that nobody has paid. The former holder gets a smaller write-off.
    """
    contract, original = draft.dossier.contract, draft.corrects
    if original is None or draft.total >= 0 or original.customer_id == contract.customer_id:
        return draft
    [family] = families([original.pk])
    if any(each.customer_id == contract.customer_id for each in family.values()):
        return draft
    given_up = next((each for each in reversed(family.values()) if written_off(each)), None)
    if given_up is None:
        return draft
    lock_customers([given_up.customer_id])
    as_it_was = copy(contract)
    as_it_was.customer = given_up.customer
    return replace(draft, dossier=replace(draft.dossier, contract=as_it_was), method=Method.SLIP)
