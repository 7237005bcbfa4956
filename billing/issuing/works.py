"""Charges for work on the mains and on inner pipes: billed beforehand, and settled afterwards."""

from dataclasses import asdict, replace
from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.invoicing.drafting import draft_alone
from billing.invoicing.drafts import extra_line
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Extra, Invoice, LineKind
from billing.issuing.booking import book_invoices
from billing.issuing.one_offs import WORKS, add_extra, bill_by_slip, work_billed
from billing.rules.basics.tax import with_tax
from billing.rules.errors import BillingError
from billing.rules.invoicing.one_offs import PipeWork, Works, mains_contribution
from billing.rules.sections.payment_terms import Method


def quote_mains_work(contract: Contract, works: Works, day: date) -> int:
    """The customer's contribution, tax included."""
    edition = terms_of(contract).edition(day)
    if edition.mains_work is None:
        raise BillingError(_("This plan's terms have no contribution to mains work."))
    return with_tax(mains_contribution(edition.mains_work, works), edition.tax_percent(day))


def quote_pipe_work(contract: Contract, work: PipeWork, day: date) -> int:
    return max(work.charge(terms_of(contract).edition(day).tax_percent(day)), 0)


def charge_mains_work(contract: Contract, works: Works, day: date, due_on: date) -> Invoice:
    amount = quote_mains_work(contract, works, day)
    return _charge(contract, LineKind.MAINS_CONTRIBUTION, amount, day, due_on)


def charge_pipe_work(contract: Contract, work: PipeWork, day: date, due_on: date) -> Invoice:
    amount = quote_pipe_work(contract, work, day)
    return _charge(contract, LineKind.PIPE_WORK, amount, day, due_on, **asdict(work))


@transaction.atomic
def _charge(
    contract: Contract, kind: str, amount: int, day: date, due_on: date, **costs: int
) -> Invoice:
    lock_customers([contract.customer_id])
    if not amount:
        raise BillingError(_("The company's share covers this work, so there is nothing to bill."))
    dossier = terms_of(contract)
    extra = add_extra(dossier, kind, WORKS[kind], amount, day, **costs)
    return bill_by_slip(dossier, extra, day, due_on)


def is_for_work(invoice: Invoice) -> bool:
    return not invoice.corrects_id and invoice.lines.filter(kind__in=WORKS).exists()


@transaction.atomic
def settle_work(invoice: Invoice, final_amount: int, day: date, reason: str) -> Invoice:
    """Bill or credit the difference, at the tax rate of the work."""
    lock_customers([invoice.customer_id, invoice.contract.customer_id])
    line, day = invoice.lines.get(kind__in=WORKS), max(day, invoice.issued_on)
    if not (difference := final_amount - work_billed(invoice)):
        raise BillingError(_("That is what has been billed, so there is nothing to settle."))
    extra = Extra.objects.create(
        contract=invoice.contract,
        kind=line.kind,
        description=f"{line.description}の精算",
        amount=difference,
        tax_percent=line.tax_percent,
        day=day,
    )
    company = Company.issuer()
    draft = draft_alone(terms_of(invoice.contract), [extra_line(extra)], company, day)
    draft = replace(
        draft,
        corrects=invoice,
        method=Method.SLIP,
        stands_alone=True,
        details={"reason": reason, "settles_work": True},
    )
    return book_invoices([draft], company, day)[0]
