"""A reminder, two dated notices, then the cut-off list.

A case takes at most one step a day, and each wait runs from the day that the step before was
really taken. So missed days delay a cut-off, and never shorten a warning.
"""

from collections import Counter
from datetime import date, timedelta

from django.db import transaction

from billing.collecting.arrears.cases import open_cases, overdue, review
from billing.collecting.arrears.models import Arrears
from billing.contracts.company.models import Company
from billing.contracts.models import Contract, lock_customers
from billing.documents.delivery.notices import notify
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import pauses_on
from billing.invoicing.slips.models import slips_of
from billing.issuing.deposits.holding import use_deposits
from billing.issuing.rebilling import another_slip
from billing.metering.ending import has_supply
from billing.receivables.payments.balances import (
    balances,
)
from billing.receivables.payments.owing import owing
from billing.rules.basics.dates import ONE_DAY, past_holidays
from billing.rules.receivables.arrears import (
    FIRST_NOTICE,
    SECOND_NOTICE,
    cut_off_day,
    earliest_notice,
)
from billing.tariffs.pricebook import PriceBook

Stage = Arrears.Stage


def chase(day: date) -> Counter[str]:
    """Take each contract's next step, if it is time. Returns a count of each stage reached."""
    company, book, reached = Company.issuer(), PriceBook(), Counter[str]()
    ids = {*overdue(day).values_list("contract", flat=True)}
    ids |= {*open_cases().values_list("contract", flat=True)}
    for pk in sorted(ids):
        with transaction.atomic():
            contract = Contract.objects.select_related("customer").get(pk=pk)
            lock_customers([contract.customer_id])
            if stage := _step(contract, company, book, day):
                reached[stage] += 1
    return reached


def _step(contract: Contract, company: Company, book: PriceBook, day: date) -> str:
    case = open_cases().filter(contract=contract).first()
    amounts = balances(overdue(day).filter(contract=contract, customer=contract.customer_id))
    if case and review(case, day):
        if case.invoice not in amounts:
            return ""  # a payment for it is on its way
        if use_deposits(contract, amounts, case.reminded_on, day):
            return ""
        return _advance(case, amounts, company, book, day)
    if not amounts or pauses_on(day).filter(contract=contract).exists():
        return ""
    oldest = next(iter(amounts))
    if day < _asked_until(oldest) + timedelta(company.reminder_after_days):
        return ""
    case = Arrears.objects.create(contract=contract, invoice=oldest, reminded_on=day)
    _write(case, "reminder", amounts, company, day, _pay_by(day, company))
    return case.stage


def _asked_until(invoice: Invoice) -> date:
    """A later slip, as after a failed debit, names a later day. Nobody is reminded before it."""
    return max([invoice.late_after, *slips_of(invoice).values_list("due_on", flat=True)])


def _advance(
    case: Arrears, amounts: dict[Invoice, int], company: Company, book: PriceBook, day: date
) -> str:
    contract, invoice = case.contract, case.invoice
    if not has_supply(contract, day):
        return _remind_of_later_bills(case, amounts, company, day)
    if case.stage == Stage.REMINDED:
        terms = book.editions[invoice.edition_id].invoicing
        # A bill issued late starts its wait when it is issued, as if read that much later.
        arose_on = invoice.arose_on + (invoice.late_after - invoice.due_on)
        allowed_from = earliest_notice(terms, arose_on, invoice.late_after)
        if day <= _pay_by(case.reminded_on, company) or day < allowed_from:
            return ""
        case.stage, case.first_notice_on = Stage.FIRST_NOTICE, day
        case.cut_off_on = cut_off_day(day, FIRST_NOTICE)
    elif case.cut_off_on is None or day < case.cut_off_on - SECOND_NOTICE:
        return ""
    elif case.stage == Stage.FIRST_NOTICE:
        case.stage, case.second_notice_on = Stage.SECOND_NOTICE, day
        case.cut_off_on = cut_off_day(day, SECOND_NOTICE)
    elif case.stage == Stage.SECOND_NOTICE and day >= case.cut_off_on:
        case.stage = Stage.LISTED
    else:
        return ""
    case.save()
    if case.stage != Stage.LISTED:
        _write(case, "cut_off_notice", amounts, company, day, case.cut_off_on - ONE_DAY)
    return case.stage


def _remind_of_later_bills(
    case: Arrears, amounts: dict[Invoice, int], company: Company, day: date
) -> str:
    """With no supply to cut off there are no notices, which would have named them."""
    wait = timedelta(company.reminder_after_days)
    if not any(
        day >= each.late_after + wait
        and not slips_of(each).filter(issued_on__gt=each.late_after).exists()
        for each in amounts
    ):
        return ""
    _write(case, "reminder", amounts, company, day, _pay_by(day, company))
    return Stage.REMINDED


def _pay_by(reminded_on: date, company: Company) -> date:
    return past_holidays(reminded_on + timedelta(company.notice_after_days))


def _write(
    case: Arrears, kind: str, amounts: dict[Invoice, int], company: Company, day: date, pay_by: date
) -> None:
    slip = another_slip(amounts, company, day, pay_by)
    context = {"case": case, "amounts": amounts, "day": day, "owing": owing(amounts, day)}
    notify(case.contract, kind, day, context, slip=slip)
