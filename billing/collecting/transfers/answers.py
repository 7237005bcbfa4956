"""What staff can say about a statement's line, and how they take it back."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.payments import unmatched
from billing.collecting.payments.adjusting import reverse
from billing.collecting.payments.models import Closing, UnmatchedMoney
from billing.collecting.payments.references import money_now
from billing.collecting.payments.twins import likely_twins
from billing.collecting.transfers import recalls
from billing.collecting.transfers.importer import new_reference, queue
from billing.collecting.transfers.matching import Match, Payers
from billing.collecting.transfers.models import PassedOver, StatementLine
from billing.collecting.transfers.states import State, line_of, states_of
from billing.contracts.locking import lock_customers
from billing.receivables.payments.models import Payment, Source
from billing.rules.errors import BillingError

ANSWERED = _("Somebody has answered this meanwhile. Look at it again.")


@transaction.atomic
def take_back(recall: StatementLine, receipt: StatementLine, today: date) -> None:
    """Book a recall: reverse the receipt's payment, or take its money off the list."""
    [status] = states_of([receipt])
    money = status.record
    if isinstance(money, Payment):
        lock_customers([money.customer_id])
    _lock(receipt)
    if states_of([receipt]) != [status] or not recalls.receipts_for(recall).contains(receipt):
        raise BillingError(ANSWERED)
    if isinstance(money, UnmatchedMoney) and money.is_open:
        if receipt.may_repeat_id or likely_twins(money):  # then that other payment would stand
            message = _("This transfer may be booked already. Answer that under Unmatched money.")
            raise BillingError(message)
        unmatched.send_back(money, today, Closing.RECALLED)
    elif isinstance(money, Payment) and not hasattr(money, "reversal"):
        reverse(money, today, "組戻・取消", is_forced=True)
    if not recalls.without_a_receipt().filter(pk=recall.pk).update(cancels=receipt, passed_over=""):
        raise BillingError(ANSWERED)


def pass_over(recall: StatementLine) -> None:
    if not recalls.waiting().filter(pk=recall.pk).update(passed_over=PassedOver.BY_STAFF):
        raise BillingError(ANSWERED)


@transaction.atomic
def confirm_repeat(line: StatementLine, today: date) -> None:
    """Agree that the line is the earlier one that it resembles."""
    line = _lock(line)
    [status] = states_of([line])
    if status.state is not State.WAITING or not line.may_repeat:
        raise BillingError(ANSWERED)
    if isinstance(status.record, UnmatchedMoney):
        unmatched.send_back(status.record, today, Closing.REPEAT)
    line.repeats = line.may_repeat
    line.save()


def can_reopen(line: StatementLine) -> bool:
    """Say whether the line is neither money that counts, nor waiting, nor taken back."""
    state = states_of([line])[0].state
    return bool(line.cancels_id) or (bool(line.amount) and state in (State.SAME, State.PASSED_OVER))


@transaction.atomic
def reopen(line: StatementLine) -> None:
    """Make the line wait for staff again: a receipt as unmatched money, any other as a recall."""
    line = _lock(line)
    if not can_reopen(line):
        raise BillingError(ANSWERED)
    receipt, was_money = line.cancels, money_now([line.reference]).get(line.reference)
    if isinstance(was_money, UnmatchedMoney):
        UnmatchedMoney.objects.filter(pk=was_money.pk).update(same_as=None)
    line.reference, line.passed_over, line.repeats, line.cancels = "", "", None, None
    line.save()
    if line.amount > 0 and not line.is_recall:
        take_as_receipt(line)
    if receipt and receipt.reference:
        reopen(receipt)


@transaction.atomic
def take_as_receipt(line: StatementLine) -> None:
    """Put an open line on the unmatched list, as when a refund comes back marked as a recall."""
    line = _lock(line)
    if not (line.is_open_recall and line.amount > 0):
        raise BillingError(ANSWERED)
    line.reference = new_reference(line)
    line.save()
    queue([(line, Match(None, Payers([line]).suggest(line)))])


def can_put_back(money: UnmatchedMoney) -> bool:
    if not money.returned_on or money.source != Source.TRANSFER:
        return False
    if money.is_on_a_statement:
        return bool((line := line_of(money.reference)) and can_reopen(line))
    return not UnmatchedMoney.objects.filter(reference=f"again:{money.pk}").exists()


@transaction.atomic
def put_back(money: UnmatchedMoney) -> None:
    """Undo taking a transfer off the list. It returns as a new row, so past days stand."""
    if line := line_of(money.reference):
        return reopen(line)
    UnmatchedMoney.objects.filter(pk=money.pk).update(same_as=None)  # which also locks it
    if not can_put_back(money):
        raise BillingError(ANSWERED)
    facts = {name: getattr(money, name) for name in ("day", "amount", "payer", "suggestions")}
    unmatched.queue([UnmatchedMoney(reference=f"again:{money.pk}", doubt=money.doubt, **facts)])


def _lock(line: StatementLine) -> StatementLine:
    return StatementLine.objects.select_for_update(no_key=True).get(pk=line.pk)
