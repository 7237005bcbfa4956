"""A day's work, in order.

Each step acts on whatever is outstanding, not on what fell on that very day. So one run makes up
for any number of missed days, and nothing is backdated.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from billing.cards.charging import queue_charges
from billing.cards.gateway import cards_are_taken
from billing.cards.models import CardCharge
from billing.cards.reconciling import work_off
from billing.collections.chasing import chase
from billing.company.models import Company
from billing.delivery.tasks import send_pending, sweep_outbox
from billing.deposits.holding import return_due_deposits
from billing.points.awarding import award_months_ended
from billing.printing.batches import make_batches
from billing.rules.errors import BillingError
from billing.run.billrun import run_billing
from billing.run.leavers import report_leavers_in_credit
from billing.run.usage_mail import mail_new_readings


@dataclass(frozen=True)
class Done:
    step: str
    summary: str
    has_failed: bool = False


def run_daily(
    day: date, *, first: Mapping[str, Callable[[date], str]], workers_send_mail: bool = False
) -> Iterator[Done]:
    """A step that fails does not stop the rest. Safe to repeat."""
    Company.issuer()
    steps: dict[str, Callable[[date], str]] = {
        **first,
        "Billing": _bill,
        "Readings": _mail_readings,
        "Cards": _charge_cards,
        "Collections": _chase,
        "Deposits and credit": _give_back,
        "Points": _award_points,
        "Mail": _hand_over_mail if workers_send_mail else _send_mail,
        "Post": _print,
    }
    for name, step in steps.items():
        try:
            yield Done(name, step(day))
        except BillingError as error:
            yield Done(name, str(error), has_failed=True)


def _bill(day: date) -> str:
    done = run_billing(day)
    held = done.held + done.overdue_readings
    return f"{done.invoices:,} invoices issued, for {done.total:,} yen. {held:,} contracts held."


def _mail_readings(day: date) -> str:
    return f"{mail_new_readings(day):,} customers told of their usage."


def _charge_cards(day: date) -> str:
    if not cards_are_taken():
        return "Skipped, as Stripe's keys are not set."
    paid = CardCharge.objects.filter(status=CardCharge.Status.SUCCEEDED)
    declined = CardCharge.objects.filter(status=CardCharge.Status.FAILED)
    paid_before, declined_before = paid.count(), declined.count()
    queue_charges(day)
    errors = work_off(day)
    summary = (
        f"{paid.count() - paid_before:,} paid, {declined.count() - declined_before:,} declined."
    )
    if errors:
        raise BillingError(f"{summary} {errors:,} met with an error: see the admin's card charges.")
    return summary


def _chase(day: date) -> str:
    reached = chase(day)
    return (
        f"{reached['reminded']:,} reminders, {reached['first_notice']:,} first and "
        f"{reached['second_notice']:,} second notices, {reached['listed']:,} listed for cut-off."
    )


def _give_back(day: date) -> str:
    deposits, leavers = return_due_deposits(day), report_leavers_in_credit(day)
    return f"{deposits:,} deposits released. {leavers:,} former customers are owed a refund."


def _award_points(day: date) -> str:
    return f"{award_months_ended(day):,} awarded."


def _hand_over_mail(day: date) -> str:
    return f"{sweep_outbox():,} handed to the workers."


def _send_mail(day: date) -> str:
    outcomes = send_pending()
    summary = f"{outcomes['sent']:,} sent, {outcomes['failed']:,} failed."
    if outcomes["failed"]:
        raise BillingError(f"{summary} Run `deliver` to see why.")
    return summary


def _print(day: date) -> str:
    damaged: list[BillingError] = []
    batches = make_batches(day, damaged.append)
    if damaged:
        raise damaged[0]
    return f"{sum(batch.letters.count() for batch in batches):,} letters to print."
