"""Which receipt a recall or cancellation takes back. No bank's file says."""

from datetime import timedelta

from django.db.models import QuerySet

from billing.collecting.transfers.models import OPEN_RECALL, PassedOver, StatementLine
from billing.collecting.transfers.names import name_key, numbers_in

RECALLED_WITHIN = timedelta(92)


def waiting() -> QuerySet[StatementLine]:
    return StatementLine.objects.filter(OPEN_RECALL)


def without_a_receipt() -> QuerySet[StatementLine]:
    """Return those that wait, and those that staff passed over before the receipt came."""
    return waiting() | StatementLine.objects.filter(passed_over=PassedOver.BY_STAFF)


def may_take_back(recall: StatementLine, receipt: StatementLine) -> bool:
    name = recall.name_key or name_key(recall.remark)
    ours, theirs = (numbers_in(each.payer, each.code) for each in (recall, receipt))
    return (
        abs(recall.amount) == receipt.amount
        and receipt.day <= recall.day <= receipt.day + RECALLED_WITHIN
        and (name in receipt.name_key or receipt.name_key in name)
        and not (name and ours - theirs and theirs - ours)
    )


def receipts_for(recall: StatementLine) -> QuerySet[StatementLine]:
    """Return all that staff may choose from, the latest first."""
    receipts = StatementLine.objects.filter(is_recall=False, repeats=None, recall=None)
    days = recall.day - RECALLED_WITHIN, recall.day
    return receipts.filter(amount=abs(recall.amount), day__range=days).order_by("-day", "-pk")


def likely_receipts(recall: StatementLine) -> list[StatementLine]:
    return [each for each in receipts_for(recall) if may_take_back(recall, each)]


def likely_recalls(receipt: StatementLine) -> list[StatementLine]:
    same_sum = without_a_receipt().filter(amount__in=(receipt.amount, -receipt.amount))
    return [each for each in same_sum.filter(day__gte=receipt.day) if may_take_back(each, receipt)]
