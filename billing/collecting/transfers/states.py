"""What has become of a statement's lines. It is read from their money, so it is never stale."""

from collections.abc import Collection
from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_stubs_ext import StrOrPromise

from billing.collecting.payments.models import Closing, Doubt, UnmatchedMoney
from billing.collecting.payments.references import money_now
from billing.collecting.transfers.models import PassedOver, StatementLine
from billing.receivables.payments.models import Payment

Money = Payment | UnmatchedMoney


class State(models.TextChoices):
    BOOKED = "booked", pgettext_lazy("statement line", "Booked")
    WAITING = "waiting", _("Waiting for staff")
    SAME = "same", _("Known already")
    PASSED_OVER = "passed_over", _("Passed over")


class Status(NamedTuple):
    state: State
    why: StrOrPromise = ""
    record: Money | StatementLine | None = None  # that it is about


def states_of(lines: Collection[StatementLine]) -> list[Status]:
    """Return each line's status, in the same order."""
    money = money_now([line.reference for line in lines if line.reference])
    # Staff may since have moved or reversed the payment that a line was found to be.
    same = [
        m.same_as.reference for m in money.values() if isinstance(m, UnmatchedMoney) and m.same_as
    ]
    money |= money_now(same)
    linked = {pk for line in lines for pk in (line.repeats_id, line.cancels_id) if pk}
    others = {each.pk: each for each in StatementLine.objects.filter(pk__among=linked)}
    recalls = StatementLine.objects.filter(cancels__among=[line.pk for line in lines])
    recalled = {recall.cancels_id: recall for recall in recalls}

    def status(line: StatementLine) -> Status:
        if line.repeats_id:
            return Status(State.SAME, Closing.REPEAT.label, others[line.repeats_id])
        if line.cancels_id:
            return Status(State.BOOKED, _("It takes back"), others[line.cancels_id])
        if line.pk in recalled:
            return Status(State.BOOKED, Closing.RECALLED.label, recalled[line.pk])
        if line.passed_over:
            return Status(State.PASSED_OVER, PassedOver(line.passed_over).label)
        if not line.reference:
            return Status(State.WAITING, _("A recall or cancellation"))
        found = money[line.reference]
        if isinstance(found, UnmatchedMoney) and found.same_as:
            twin = _of_money(money[found.same_as.reference])
            is_booked = twin.state is State.BOOKED
            return Status(State.SAME, Closing.SAME.label, twin.record) if is_booked else twin
        return _of_money(found)

    return [*map(status, lines)]


def _of_money(money: Money) -> Status:
    if isinstance(money, Payment):
        if hasattr(money, "reversal"):
            return Status(State.PASSED_OVER, _("Its payment was reversed"), money)
        return Status(State.BOOKED, "", money)
    if money.is_open:
        return Status(State.WAITING, Doubt(money.doubt).label, money)
    why = Closing(money.closed_as).label if money.closed_as else _("Taken off the list.")
    return Status(State.PASSED_OVER, why, money)


def line_of(reference: str) -> StatementLine | None:
    """Return the line that brought a payment or unmatched money, however it has moved since."""
    moved = UnmatchedMoney.objects.filter(reference=reference, came_from__isnull=False)
    if earlier := moved.values_list("came_from__payment__reference", flat=True).first():
        return line_of(earlier)
    return StatementLine.objects.filter(reference=reference).first()
