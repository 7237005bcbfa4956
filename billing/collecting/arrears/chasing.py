"""A reminder, two dated notices, then the cut-off list.

A case takes at most one step a day, and each wait runs from the day that the step before was
really taken. So missed days delay a cut-off, and never shorten a warning.
"""

from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

from celery import shared_task
from django.db import transaction

from billing.collecting.arrears.cases import NOTICE, REMINDER, open_cases, overdue, review
from billing.collecting.arrears.cut_offs import end_if_cut_off
from billing.collecting.arrears.models import Arrears
from billing.collecting.arrears.standing import Standing, load_standings
from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import holders_of
from billing.documents.delivery.notices import Message, notify_all
from billing.invoicing.models import Invoice
from billing.invoicing.slips.issuing import Asked
from billing.issuing.arrears_fees import charge_for_demands
from billing.issuing.deposits.holding import use_deposits
from billing.issuing.rebilling import more_slips
from billing.receivables.debts.models import Debt
from billing.receivables.payments.owing import owings
from billing.rules.basics.dates import ONE_DAY, past_holidays
from billing.rules.edition import Edition
from billing.rules.receivables.arrears import (
    FIRST_NOTICE,
    SECOND_NOTICE,
    cut_off_day,
    earliest_notice,
)
from billing.toolkit import background, clock
from billing.toolkit.batches import batched
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.inserting import insert_all

Stage = Arrears.Stage
BATCH_CONTRACTS = 500


class Demand(NamedTuple):
    standing: Standing
    kind: str
    pay_by: date


def chase(day: date, *, with_workers: bool = False) -> Counter[str]:
    """Take each contract's next step, if it is time. Returns a count of each stage reached."""
    stages = open_cases().values_list("pk", "stage")
    before = dict(stages)
    batches = [*batched(sorted(_to_chase(day)), BATCH_CONTRACTS)]
    for batch in batches[:0:-1] if with_workers else ():  # they start from the other end
        background.start(chase_batch, contract_ids=batch, day=day.isoformat())
    for batch in batches:
        chase_batch(contract_ids=batch, day=day.isoformat())
    return Counter(stage for pk, stage in stages.all() if before.get(pk) != stage)


def _to_chase(day: date) -> set[int]:
    """The contracts with an overdue bill or an open case."""
    # Asked apart and in this order, or PostgreSQL reads every open debt to find a few.
    unpaid = Debt.objects.filter(left__gt=0, due_on__lt=day).order_by("due_on")
    late = overdue(day).filter(pk__among={*unpaid.values_list("pk", flat=True)}).order_by()
    with_a_case = open_cases().values_list("contract", flat=True)
    return {*late.values_list("contract", flat=True), *with_a_case}


@shared_task(name="billing.chase_batch")
@retry_deadlocks
@transaction.atomic
def chase_batch(*, contract_ids: list[int], day: str) -> None:
    """Safe to run twice, as a step that has been taken is no longer due."""
    today, company = date.fromisoformat(day), Company.issuer()
    clock.require_come(today)
    lock_customers(holders := {customer for _pk, customer in holders_of(contract_ids)})
    locked = [s for s in load_standings(contract_ids, today) if s.contract.customer_id in holders]
    demands = [demand for each in locked if (demand := _step(each, company, today))]
    insert_all(each.case for each in locked if each.case and not each.case.pk)
    bills = [each.standing.overdue for each in demands]
    slips = more_slips([Asked(d.standing.overdue, d.pay_by) for d in demands], company, today)
    notify_all(
        Message(
            standing.contract,
            kind,
            today,
            {"case": standing.case, "amounts": standing.overdue, "day": today, "owing": owed}
            | _what_the_terms_add(standing, kind, today),
            slip,
        )
        for (standing, kind, _pay_by), slip, owed in zip(
            demands, slips, owings(bills, today), strict=True
        )
    )
    if demands:
        sent = ((d.standing.contract, d.kind, [*d.standing.overdue]) for d in demands)
        charge_for_demands(sent, demands[0].standing.editions, today)
    end_if_cut_off([s.contract.pk for s in locked if s.case and s.case.stage == Stage.APPROVED])


def _what_the_terms_add(standing: Standing, kind: str, day: date) -> dict[str, int]:
    edition = standing.editions[[*standing.overdue][-1].edition_id]
    return {
        "fee": edition.arrears_fee(kind, day),
        "ends_contract": edition.ending.non_payment == "ends_contract",
    }


def _step(standing: Standing, company: Company, day: date) -> Demand | None:
    case, late = standing.case, standing.overdue
    if case:
        bill = next((each for each in late if each.pk == case.invoice_id), None)
        if (bill and not standing.is_paused) or review(case, day):
            if not bill:
                return None  # a payment for it is on its way
            if standing.had_deposit and use_deposits(case.contract, late, case.reminded_on, day):
                return None
            return _advance(standing, case, bill, company, day)
    if not late or standing.is_paused:
        return None
    oldest = next(iter(late))
    # A later slip, as after a failed debit, names a later day. Nobody is reminded before it.
    asked_until = max(
        [oldest.late_after, *(due_on for _issued_on, due_on in standing.slips[oldest.pk])]
    )
    if day < asked_until + timedelta(company.reminder_after_days):
        return None
    standing.case = Arrears(contract=standing.contract, invoice=oldest, reminded_on=day)
    return Demand(standing, REMINDER, _pay_by(day, company))


def _advance(
    standing: Standing, case: Arrears, bill: Invoice, company: Company, day: date
) -> Demand | None:
    if not standing.has_supply:
        return _remind_of_later_bills(standing, company, day)
    if case.stage == Stage.REMINDED:
        if day <= _pay_by(case.reminded_on, company) or day < _earliest_notice(
            bill, standing.editions
        ):
            return None
        case.stage, case.first_notice_on = Stage.FIRST_NOTICE, day
        case.cut_off_on = cut_off_day(day, FIRST_NOTICE)
    elif case.cut_off_on is None or day < case.cut_off_on - SECOND_NOTICE:
        return None
    elif case.stage == Stage.FIRST_NOTICE:
        case.stage, case.second_notice_on = Stage.SECOND_NOTICE, day
        case.cut_off_on = cut_off_day(day, SECOND_NOTICE)
    elif case.stage == Stage.SECOND_NOTICE and day >= case.cut_off_on:
        case.stage = Stage.LISTED
    else:
        return None
    case.save()
    return (
        None if case.stage == Stage.LISTED else Demand(standing, NOTICE, case.cut_off_on - ONE_DAY)
    )


def _earliest_notice(bill: Invoice, editions: Mapping[int, Edition]) -> date:
    """A bill issued late starts its wait when it is issued, as if read that much later.

    One on a statement counts from the statement's last reading (Tokyo Gas 38①).
    """
    read_on = date.fromisoformat(bill.details.get("statement") or bill.arose_on.isoformat())
    terms = editions[bill.edition_id].invoicing
    return earliest_notice(terms, read_on + (bill.late_after - bill.due_on), bill.late_after)


def _remind_of_later_bills(standing: Standing, company: Company, day: date) -> Demand | None:
    """With no supply to cut off there are no notices, which would have named them."""
    is_due = any(
        day >= each.late_after + timedelta(company.reminder_after_days)
        and all(issued_on <= each.late_after for issued_on, _due_on in standing.slips[each.pk])
        for each in standing.overdue
    )
    return Demand(standing, REMINDER, _pay_by(day, company)) if is_due else None


def _pay_by(reminded_on: date, company: Company) -> date:
    return past_holidays(reminded_on + timedelta(company.notice_after_days))
