"""What `check --deploy` adds to Django's own checks."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.core.mail import get_connection
from django.db import DatabaseError

from billing.contracts.keys import MissingKeyError, NeededKey, require_keys
from billing.documents.typesetting.fonts import require_fonts
from billing.rules.errors import BillingError
from portal.privacy import open_to_others

NO_REAL_MAIL = ("portal.mail_files.", ".console.", ".dummy.", ".locmem.", ".filebased.", ".test.")


@checks.register(deploy=True)
def mail_has_somewhere_to_go(**kwargs: Any) -> list[checks.CheckMessage]:
    if not any(name in settings.EMAIL_BACKEND for name in NO_REAL_MAIL):
        return []
    hint = "Set EMAIL_URL to your SMTP server."
    return [checks.Error("Mail would never leave this machine.", hint, id="portal.E001")]


@checks.register(deploy=True)
def mail_backend_loads(**kwargs: Any) -> list[checks.CheckMessage]:
    """It connects to nothing. Anymail's error names the package or the key that is missing."""
    try:
        get_connection()
    except (ImportError, ImproperlyConfigured, ValueError) as error:
        hint = "Check EMAIL_URL, EMAIL_SERVICE and ANYMAIL."
        return [checks.Error(f"Mail cannot be sent: {error}", hint, id="portal.E003")]
    return []


@checks.register(deploy=True)
def fonts_are_installed(**kwargs: Any) -> list[checks.CheckMessage]:
    try:
        require_fonts()
    except BillingError as error:
        return [checks.Error(str(error), id="portal.E002")]
    return []


@checks.register(deploy=True)
def proxies_are_counted(**kwargs: Any) -> list[checks.CheckMessage]:
    if settings.TRUSTED_PROXIES is not None or not settings.IS_PRODUCTION:
        return []
    fault = "TRUSTED_PROXIES is not set. Behind a proxy, all customers would share one rate limit."
    hint = "Set it to the number of proxies in front of the web server, or to 0 if there is none."
    return [checks.Error(fault, hint, id="portal.E004")]


@checks.register(deploy=True)
def keys_are_held(**kwargs: Any) -> list[checks.CheckMessage]:
    """A database that is yet to be migrated is left to `migrate`."""
    try:
        with suppress(DatabaseError):
            if NeededKey.objects.exists():
                require_keys()
    except MissingKeyError as error:
        return [checks.Error(str(error), id="portal.E005")]
    return []


@checks.register(deploy=True)
def files_are_private(**kwargs: Any) -> list[checks.CheckMessage]:
    """Each process closes them as it starts, if they are its own."""
    hint = "Give it to the user that runs Tanebi."
    return [
        checks.Error(f"Other users of this machine can open {path}.", hint, id="portal.E006")
        for path in open_to_others(settings.PRIVATE_PATHS)
        if path != settings.DATA_DIR
    ]
