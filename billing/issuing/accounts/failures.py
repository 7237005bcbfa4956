"""A failed debit or card charge that leaves a bill unpaid: one slip for it all, with its fees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from django.utils.translation import gettext_lazy

from billing.contracts.company.models import Company
from billing.documents.delivery.notices import notify
from billing.invoicing.drafting import draft_alone, earliest_due_day
from billing.invoicing.drafts import extra_line
from billing.invoicing.late_prices import as_they_stand
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Extra, Invoice
from billing.invoicing.slips.issuing import Asked, save_slips
from billing.issuing.accounts.charges import new_extra
from billing.issuing.accounts.documents import Issued, record
from billing.receivables.accounts.differences import Difference
from billing.receivables.accounts.models import Failure
from billing.receivables.accounts.queries import FEE_KINDS
from billing.receivables.payments.balances import balances
from billing.rules.receivables.consequences import CLAWBACK, Change
from billing.rules.sections.payment_terms import Method


@dataclass
class Demand:
    failure: Failure
    unpaid: list[Invoice]  # none, if they have been paid since and only the fees are owed
    day: date
    due_on: date
    clawback: int
    fees: Issued | None = None


def demands(difference: Difference, company: Company, day: date) -> Iterator[Demand]:
    """For each failure that is untold, or whose fees are unbilled. Those are billed here."""
    unbilled = [
        each for each in difference.charges if each.to_bill > 0 and each.cause.kind in FEE_KINDS
    ]
    untold = difference.account.untold  # first, as failures of one day share their fees' cause
    for fact in sorted(difference.account.facts.failures, key=lambda f: (f.id not in untold, f.id)):
        owed = difference.clearing.failed.get(fact.id, [])
        cause = fact.contract, 0, fact.day
        fees = [each for each in unbilled if each.cause[1:] == cause]
        if owed and not fact.is_reminder and (fees or fact.id in untold):
            unbilled = [each for each in unbilled if each not in fees]
            Failure.objects.filter(pk=fact.id).update(is_told=True)
            failure = Failure.objects.select_related("contract__customer").get(pk=fact.id)
            order = [fee.kind for fee in fact.fees]
            fees.sort(key=lambda each: order.index(each.cause.kind))
            yield _demand(difference, failure, fees, company, max(day, fact.day))


def _demand(
    difference: Difference, failure: Failure, fees: list[Change], company: Company, day: date
) -> Demand:
    owed, contract = difference.clearing.failed[failure.pk], failure.contract
    still = [pk for pk in owed if difference.clearing.positions[pk].left]
    unpaid = [*contract.invoices.filter(pk__among=still, customer=contract.customer).order_by("pk")]
    due_on = max([earliest_due_day(day), *(invoice.due_on for invoice in unpaid)])
    clawback = sum(
        each.due.amount
        for each in difference.charges
        if each.cause.kind == CLAWBACK and each.cause.debt in owed
    )
    demand = Demand(failure, unpaid, day, due_on, clawback)
    if fees:
        extras = Extra.objects.bulk_create(new_extra(difference, f, f.to_bill) for f in fees)
        draft = draft_alone(terms_of(contract), [*map(extra_line, extras)], company, day)
        details = {"goes_with": [*map(str, unpaid)]} if unpaid else {}
        draft = replace(draft, method=Method.SLIP, due_on=due_on, details=details)
        [demand.fees] = record([draft], company, day)
    return demand


def send_demand(demand: Demand, company: Company) -> bool:
    """Once the account is cleared. False if no bill is left to ask for."""
    fee_invoice = demand.fees and demand.fees.invoice
    asked = [each.pk for each in (*demand.unpaid, fee_invoice) if each]
    amounts = balances(Invoice.objects.filter(pk__among=asked)) if demand.unpaid else {}
    if amounts:
        failure = demand.failure
        context = {
            "cause": gettext_lazy(failure.cause),
            "by_debit": failure.by_debit,
            "method_ended": failure.ended_method,
            "clawback": demand.clawback,
            "late_after": min(invoice.late_after for invoice in demand.unpaid),
            "amounts": amounts,
            "prices": as_they_stand(amounts, demand.day),
            "fees": demand.fees.draft.lines if demand.fees else [],
        }
        [slip] = save_slips([Asked(amounts, demand.due_on)], company, demand.day)
        kind = "collection_failed"
        notify(failure.contract, kind, demand.day, context, slip=slip, invoice=fee_invoice)
    return bool(amounts)
