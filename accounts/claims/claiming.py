"""Claiming a contract with a one-time code, sent to the e-mail or postal address on file.

Whoever asks gets the same answer whether or not the customer exists.
"""

import secrets
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_noop as _

from accounts.claims.models import Claim
from accounts.models import User
from billing.contracts.encryption import signing_keys
from billing.contracts.models import Customer
from billing.documents.delivery.models import Delivery
from billing.documents.delivery.notices import notify, send_soon
from billing.rules.errors import BillingError

CODE_DIGITS = 8
LASTS_BY_MAIL, LASTS_BY_POST = timedelta(hours=1), timedelta(days=21)
MOST_A_DAY, MOST_WRONG_TRIES = 3, 5


def new_code(digits: int) -> str:
    return f"{secrets.randbelow(10**digits):0{digits}}"


def hashed(code: str, key: str) -> str:
    return salted_hmac("claim", code, key, algorithm="sha256").hexdigest()


def hashes(code: str) -> list[str]:
    """The one to store, and then any other that it may be stored under."""
    return [hashed(code, key) for key in signing_keys()]


@transaction.atomic
def send_code(user: User, number: str, postal_code: str, now: datetime, *, by_post: bool) -> None:
    User.objects.select_for_update().get(pk=user.pk)
    recent = Claim.objects.filter(asked_at__gt=now - timedelta(days=1))
    if recent.filter(user=user).count() >= MOST_A_DAY:
        raise BillingError(_("You have asked for three codes today. Please try again tomorrow."))
    customer = Customer.objects.filter(number=number).first()
    contracts = list(customer.contracts.order_by("pk")) if customer else []
    known_codes = (
        {customer.postal_code, *(each.postal_code for each in contracts)} if customer else ()
    )
    if (
        not contracts
        or postal_code not in known_codes
        or recent.filter(customer=customer).count() >= MOST_A_DAY
    ):
        customer = None
    by_post = by_post or not (customer and customer.email)
    code = new_code(CODE_DIGITS)
    expires_at = now + (LASTS_BY_POST if by_post else LASTS_BY_MAIL)
    Claim.objects.create(
        user=user, customer=customer, code_hash=hashes(code)[0], asked_at=now, expires_at=expires_at
    )
    if customer:
        context = {"code": code, "expires_at": expires_at}
        delivery = notify(
            contracts[-1], "claim_code", timezone.localdate(now), context, by_post=by_post
        )
        if by_post:  # the address on file may be why they chose the post
            Delivery.objects.filter(pk=delivery.pk).update(status=Delivery.Status.NO_ADDRESS)
        else:
            send_soon(delivery)


@transaction.atomic
def redeem(user: User, code: str, now: datetime) -> Customer | None:
    """None if the code is wrong, used or too old. A wrong one counts against every open claim."""
    live = user.claims.filter(used_at=None, expires_at__gt=now, wrong_tries__lt=MOST_WRONG_TRIES)
    for claim in live.select_for_update():
        if claim.customer and claim.code_hash in hashes(code):
            claim.used_at = now
            claim.save()
            link(user, claim.customer, timezone.localdate(now))
            return claim.customer
    live.update(wrong_tries=F("wrong_tries") + 1)
    return None


def link(user: User, customer: Customer, day: date) -> None:
    """The customer is told, in case it was not they."""
    user.customers.add(customer)
    if contract := customer.contracts.order_by("pk").last():
        name, _at, domain = user.email.partition("@")
        send_soon(notify(contract, "claimed", day, {"login": f"{name[0]}***@{domain}"}))
