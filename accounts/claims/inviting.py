"""Telling customers who came from another system that the portal exists."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from accounts.claims.claiming import hashed, hashes, link, new_code
from accounts.claims.models import Invitation
from accounts.customer_list import has_login
from accounts.models import User
from billing.contracts.encryption import signing_keys
from billing.contracts.models import Contract, Customer
from billing.documents.delivery.notices import Message, notify_all
from billing.toolkit.batches import Progress, no_progress

CODE_DIGITS = 16  # it names no customer, so it must be too long to guess
LASTS, BATCH = timedelta(days=90), 500


def _running() -> QuerySet[Contract]:
    return Contract.objects.filter(end_date=None, voided_on=None)


def uninvited() -> QuerySet[Customer]:
    has_contract = Exists(_running().filter(customer=OuterRef("pk")))
    return Customer.objects.filter(has_contract, ~has_login(), invitation=None)


def count_uninvited() -> tuple[int, int]:
    """How many would be told by mail, and how many by post."""
    by_post = uninvited().filter(email="").count()
    return uninvited().count() - by_post, by_post


def invite(day: date, progress: Progress = no_progress) -> int:
    """Queue a mail or letter for each. Safe to interrupt and to repeat."""
    count, last, key = 0, 0, signing_keys()[0]
    while ids := [
        *uninvited().filter(pk__gt=last).order_by("pk").values_list("pk", flat=True)[:BATCH]
    ]:
        own = _running().filter(customer__among=ids).select_related("customer").order_by("pk")
        contracts = {each.customer_id: each for each in own}.values()
        codes = {each: "" if each.customer.email else new_code(CODE_DIGITS) for each in contracts}
        with transaction.atomic():
            Invitation.objects.bulk_create(
                Invitation(
                    customer=each.customer, sent_on=day, code_hash=code and hashed(code, key)
                )
                for each, code in codes.items()
            )
            told = {
                each: {"code": _grouped(code), "until": day + LASTS} for each, code in codes.items()
            }
            notify_all(Message(each, "invitation", day, facts) for each, facts in told.items())
        count, last = count + len(codes), ids[-1]
        progress(len(codes))
    return count


@transaction.atomic
def accept(user: User, code: str, day: date) -> Customer | None:
    """None if the code is wrong, used or too old."""
    live = Invitation.objects.filter(code_hash__in=hashes(code), sent_on__gte=day - LASTS)
    if invitation := live.select_for_update().first():
        invitation.code_hash = ""
        invitation.save()
        link(user, invitation.customer, day)
        return invitation.customer
    return None


def _grouped(code: str) -> str:
    return "-".join(code[at : at + 4] for at in range(0, len(code), 4))
