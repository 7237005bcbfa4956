"""Charges that staff raise by hand, and waiving a charge."""

from dataclasses import replace
from datetime import date

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.invoicing.dossier import Dossier
from billing.invoicing.drafting import EARLY_EXIT_NAME, draft_alone
from billing.invoicing.drafts import extra_line
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Extra, Invoice, InvoiceLine, LineKind, unbilled_extras
from billing.issuing.accounts.updating import update_accounts
from billing.issuing.booking import book_invoices
from billing.receivables.accounts.loading import load_account
from billing.receivables.accounts.raised import still_billed
from billing.rules.basics.tax import with_tax
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import GAS_KINDS, Method

AT_COST: dict[str, str] = {LineKind.INSPECTION: "検査料", LineKind.SPECIAL_READING: "臨時検針費用"}
WORKS: dict[str, str] = {
    LineKind.MAINS_CONTRIBUTION: "工事負担金",
    LineKind.PIPE_WORK: "内管工事費",
}


@transaction.atomic
def charge_at_cost(contract: Contract, kind: str, cost: int, day: date) -> Extra:
    """An inspection or a special reading, at its cost plus tax."""
    lock_customers([contract.customer_id])
    dossier = terms_of(contract)
    edition = dossier.edition(day)
    amount = with_tax(cost, edition.tax_percent(day))
    extra = add_extra(dossier, kind, AT_COST[kind], amount, day)
    if edition.invoicing.one_offs == "own_slip":
        bill_by_slip(dossier, extra, day)
    return extra


@transaction.atomic
def charge_early_exit(contract: Contract, day: date) -> Extra:
    """For an exit that the bill run does not charge: a breach, or a move that is not excused."""
    lock_customers([contract.customer_id])
    dossier = terms_of(contract)
    edition = dossier.edition(day)
    fee = edition.with_tax(edition.early_exit_fee, day)
    if not fee:
        raise BillingError(_("This plan has no early exit fee."))
    billed = InvoiceLine.objects.filter(invoice__contract=contract, kind=LineKind.EARLY_EXIT)
    if billed.exists() or unbilled_extras().filter(contract=contract, kind=LineKind.EARLY_EXIT):
        raise BillingError(_("The early exit fee has been charged already."))
    return add_extra(dossier, LineKind.EARLY_EXIT, EARLY_EXIT_NAME, fee, day)


def add_extra(
    dossier: Dossier, kind: str, description: str, amount: int, day: date, **details: object
) -> Extra:
    """A taxed amount for the next invoice. The customer must be locked."""
    return Extra.objects.create(
        contract=dossier.contract,
        kind=kind,
        description=description,
        amount=amount,
        tax_percent=dossier.edition(day).tax_percent(day),
        day=day,
        details=details,
    )


def bill_by_slip(dossier: Dossier, extra: Extra, day: date, due_on: date | None = None) -> Invoice:
    company = Company.issuer()
    draft = draft_alone(dossier, [extra_line(extra)], company, day)
    draft = replace(draft, method=Method.SLIP, due_on=due_on or draft.due_on, stands_alone=True)
    return book_invoices([draft], company, day)[0]


@transaction.atomic
def waive_unbilled(extra: Extra, day: date, reason: str) -> None:
    lock_customers([extra.contract.customer_id])
    if not unbilled_extras().filter(pk=extra.pk, amount__gt=0).update(waived_for=reason):
        raise BillingError(_("This has been billed or waived already."))
    update_accounts([extra.contract.customer_id], day)


@transaction.atomic
def waive_lines(invoice: Invoice, lines: list[InvoiceLine], day: date, reason: str) -> Invoice:
    """Credit billed lines other than gas, in a correction of their invoice."""
    lock_customers([invoice.customer_id, invoice.contract.customer_id])
    amounts = waivable_lines(invoice)
    if not {*lines} <= {*amounts}:
        raise BillingError(_("This has been waived already, or cannot be."))
    day = max(day, invoice.issued_on)
    waivers = Extra.objects.bulk_create(
        Extra(
            contract_id=invoice.contract_id,
            kind=line.kind,
            description=f"{line.description}の免除",
            amount=-amounts[line],
            tax_percent=line.tax_percent,
            day=day,
            waives=line,
        )
        for line in lines
    )
    company = Company.issuer()
    draft = draft_alone(terms_of(invoice.contract), [*map(extra_line, waivers)], company, day)
    draft = replace(draft, corrects=invoice, details={"reason": reason})
    return book_invoices([draft], company, day)[0]


def waivable_lines(invoice: Invoice) -> dict[InvoiceLine, int]:
    """Each with what is left of it: part of a fee or of interest may have been given back."""
    lines = invoice.lines.filter(amount__gt=0, waiver=None).exclude(
        kind__in=(*GAS_KINDS, LineKind.SUCCESSION)
    )
    if not lines:
        return {}
    account = load_account(invoice.customer_id)
    amounts = {line: still_billed(account, line) for line in lines}
    for line in (each for each in amounts if each.kind in WORKS):
        amounts[line] = min(amounts[line], work_billed(invoice))
    return {line: left for line, left in amounts.items() if left > 0}


def work_billed(invoice: Invoice) -> int:
    """With every settlement and waiver of the same job."""
    first = invoice.corrects_id or invoice.pk
    job = InvoiceLine.objects.filter(Q(invoice=first) | Q(invoice__corrects=first), kind__in=WORKS)
    return sum(job.values_list("amount", flat=True))
