"""Correcting a bill that was written off before the contract passed to its present holder."""

from dataclasses import replace
from datetime import date

from django.utils.translation import gettext_noop as _

from billing.contracts.models import lock_customers
from billing.invoicing.drafts import Draft
from billing.invoicing.families import families
from billing.invoicing.models import Invoice
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.adjusting import written_off
from billing.rules.sections.payment_terms import Method


def addressed(draft: Draft) -> Draft:
    """A reduction goes to whoever has the write-off. It would be credit that nobody has paid."""
    if draft.total >= 0:
        return draft
    billed = _family_from_before(draft)
    given_up = next((each for each in reversed(billed) if written_off(each)), None)
    if given_up is None or given_up.customer_id == draft.dossier.contract.customer_id:
        return draft
    if any(
        each.number > given_up.number and each.customer_id != given_up.customer_id
        for each in billed
    ):
        return draft  # a later holder has been billed since, and that is undone first
    lock_customers([given_up.customer_id])
    return replace(draft, dossier=draft.dossier.held_by(given_up.customer), method=Method.SLIP)


def report_increase(draft: Draft, day: date) -> None:
    """It may only take back a reduction that the present holder never had, so staff decide."""
    if draft.total > 0 and any(each.write_offs.exists() for each in _family_from_before(draft)):
        message = _(
            "A correction bills the new holder %(amount)s yen more for invoice %(invoice)s, which "
            "was written off. Write the correction off too, unless they are to pay it."
        )
        values = {"amount": f"{draft.total:,}", "invoice": draft.corrects}
        report(draft.dossier.contract.pk, Hold.Reason.PAYMENT, day, message, **values)


def _family_from_before(draft: Draft) -> list[Invoice]:
    """If it corrects a former holder's invoice, all that has been billed for that, oldest first."""
    if not draft.corrects or draft.corrects.customer_id == draft.dossier.contract.customer_id:
        return []
    [family] = families([draft.corrects.pk])
    return [each for each in family.values() if each.total > 0]
