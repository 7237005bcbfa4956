"""A day's work, in order.

Each step acts on whatever is outstanding, not on what fell on that very day. So one run makes up
for any number of missed days, and nothing is backdated.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop, pgettext

from billing.collecting.arrears.chasing import chase
from billing.collecting.cards import differences
from billing.collecting.cards.charging import queue_charges
from billing.collecting.cards.comparing import Comparison
from billing.collecting.cards.models import CardCharge
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.cards.reconciling import work_off
from billing.collecting.cards.tasks import hand_out_charges
from billing.collecting.printing.batches import make_batches
from billing.collecting.printing.tasks import hand_out_batches
from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.contracts.offering import unused_records
from billing.documents.delivery import outbox, stops
from billing.documents.delivery.tasks import hand_over_now, send_pending
from billing.documents.delivery.usage_mail import mail_new_readings
from billing.issuing.accounts.reviewing import review_all
from billing.issuing.deposits.holding import return_due_deposits
from billing.issuing.opening.asking import send_first_slips, tell_of_collections
from billing.issuing.points.awarding import award_months_ended
from billing.issuing.rebilling import rebill_without_account
from billing.issuing.run import sharing
from billing.issuing.run.billrun import RunSummary, run_billing
from billing.issuing.run.leavers import report_leavers_in_credit
from billing.rules.errors import BillingError
from billing.toolkit.carrying_on import carrying_on
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.restores import WAITING, unresumed
from billing.toolkit.wording import describe


@dataclass(frozen=True)
class Done:
    step: str
    summary: str
    has_failed: bool = False


def run_daily(
    day: date, *, first: Mapping[str, Callable[[date], str]], on_workers: bool = False
) -> Iterator[Done]:
    """A step that fails does not stop the rest. Safe to repeat."""
    Company.issuer()
    if unresumed().exists():  # all of it: with payments missing, it would chase those who have paid
        yield Done(_("After a restore"), _(WAITING), has_failed=True)
        return
    steps: dict[str, Callable[[date], str]] = {
        **first,
        pgettext("daily work", "Accounts"): _review_accounts,
        "Stripe": _compare_with_stripe,  # before anything is asked for or chased
        _("Bill run"): _bill_with_workers if on_workers else _bill,
        _("Usage mail"): _mail_readings,
        _("Changed payers"): _redirect_bills,
        _("Earlier bills"): _ask_for_old_bills,
        _("Cards"): partial(_charge_cards, on_workers=on_workers),
        _("Collections"): partial(_chase, with_workers=on_workers),
        _("Deposits and credit"): _give_back,
        _("Points"): _award_points,
        _("Mail"): _hand_over_mail if on_workers else _send_mail,
        _("Post"): _hand_over_post if on_workers else _print,
    }
    if "pointaward" in unused_records():
        del steps[_("Points")]
    if not cards_are_taken():
        del steps["Stripe"]
    for name, step in steps.items():
        failures = list[BillingError]()
        with carrying_on(failures):  # it lets a lost database through, and Celery retries the day
            summary = retry_deadlocks(step)(day)
        yield Done(name, describe(failures[0]) if failures else summary, bool(failures))


def _told(template: str, **counts: int) -> str:
    return template % {name: f"{count:,}" for name, count in counts.items()}


def _billed(done: RunSummary) -> str:
    template = _("%(invoices)s invoices issued, for %(total)s yen. %(held)s contracts held.")
    held = done.held + done.overdue_readings
    return _told(template, invoices=done.invoices, total=done.total, held=held)


def _review_accounts(day: date) -> str:
    return _told(_("%(count)s put right after an upgrade."), count=review_all(day))


def _compare_with_stripe(day: date) -> str:
    comparison = Comparison(day)
    comparison.of_everything()
    if comparison.failures:
        raise comparison.failures[0]
    template = _("Compared. Differences that wait for staff: %(count)s.")
    return _told(template, count=differences.waiting().count())


def _bill(day: date) -> str:
    return _billed(run_billing(day))


def _bill_with_workers(day: date) -> str:
    return _billed(sharing.run_with_workers(day))


def _mail_readings(day: date) -> str:
    return _told(_("%(count)s customers told of their usage."), count=mail_new_readings(day))


def _redirect_bills(day: date) -> str:
    slips = rebill_without_account(Contract.objects.all(), day)
    return _told(_("%(slips)s slips in place of a debit."), slips=slips)


def _ask_for_old_bills(day: date) -> str:
    template = _("%(slips)s slips and %(told)s notices for bills from the old system.")
    return _told(template, slips=send_first_slips(day), told=tell_of_collections(day))


def _charge_cards(day: date, *, on_workers: bool) -> str:
    if not cards_are_taken():
        return _("Skipped, as Stripe's keys are not set.")
    if on_workers:
        count = hand_out_charges(day)
        return _told(_("Handed to the workers: %(count)s."), count=count)
    failures = queue_charges(day)
    ids = [*CardCharge.objects.filter(status=CardCharge.Status.OPEN).values_list("pk", flat=True)]
    errors = work_off(day)
    ends = Counter(CardCharge.objects.filter(pk__among=ids).values_list("status", flat=True))
    template = _("%(paid)s paid, %(declined)s declined.")
    summary = _told(template, paid=ends["succeeded"], declined=ends["failed"])
    if errors:
        message = gettext_noop(
            "%(summary)s %(errors)s met with an error: see the admin's card charges."
        )
        raise BillingError(message, summary=summary, errors=errors)
    if failures:
        raise failures[0]
    return summary


def _chase(day: date, *, with_workers: bool) -> str:
    reached = chase(day, with_workers=with_workers)
    template = _(
        "%(reminded)s reminders, %(first_notice)s first and %(second_notice)s second notices, "
        "%(listed)s listed for cut-off."
    )
    stages = ("reminded", "first_notice", "second_notice", "listed")
    return _told(template, **{stage: reached[stage] for stage in stages})


def _give_back(day: date) -> str:
    template = _("%(deposits)s deposits released. %(leavers)s former customers are owed a refund.")
    return _told(template, deposits=return_due_deposits(day), leavers=report_leavers_in_credit(day))


def _award_points(day: date) -> str:
    return _told(_("%(count)s awarded."), count=award_months_ended(day))


def _hand_over_mail(day: date) -> str:
    count = hand_over_now()
    stops.require_sending()
    return _told(_("Handed to the workers: %(count)s."), count=count)


def _send_mail(day: date) -> str:
    outcomes = send_pending()
    stops.require_sending()
    template = _("Sent: %(sent)s. Failed: %(failed)s.")
    summary = _told(template, sent=outcomes["sent"], failed=outcomes["failed"])
    if outcomes["failed"] and (outbox.pending() & outbox.failing()).exists():  # the rest is posted
        raise BillingError(gettext_noop("%(summary)s The list of mail says why."), summary=summary)
    return summary


def _hand_over_post(day: date) -> str:
    return _told(_("Handed to the workers: %(count)s."), count=hand_out_batches(day))


def _print(day: date) -> str:
    damaged: list[BillingError] = []
    batches = make_batches(day, damaged.append)
    if damaged:
        raise damaged[0]
    count = sum(batch.letters.count() for batch in batches)
    return _told(_("%(count)s letters to print."), count=count)
