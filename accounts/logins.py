"""Closing a login, and telling its owner when its password changes."""

from datetime import date
from typing import Any

from allauth.account.signals import password_changed, password_reset
from django.db import transaction
from django.dispatch import receiver
from django.utils.translation import get_language
from django.utils.translation import gettext_noop as _

from accounts.models import Application, User
from billing.documents.delivery.notices import notify_address, send_soon
from billing.rules.errors import BillingError
from billing.toolkit import clock


@transaction.atomic
def close_login(user: User, today: date) -> None:
    """Its customers, their contracts and their bills go on."""
    if user.is_staff:
        raise BillingError(_("A staff login is closed by an administrator."))
    _tell(user, "login_closed", today)
    user.applications.filter(status=Application.Status.DRAFT).delete()
    user.delete()


@receiver([password_reset, password_changed])
def _tell_of_a_new_password(user: User, **kwargs: Any) -> None:
    _tell(user, "password_changed", clock.today())


def _tell(user: User, kind: str, today: date) -> None:
    send_soon(notify_address(user.email, get_language(), kind, today, {"address": user.email}))
