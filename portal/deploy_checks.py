"""What `check --deploy` adds to Django's own checks."""

from typing import Any

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.core.mail import get_connection

from billing.documents.typesetting.fonts import require_fonts
from billing.rules.errors import BillingError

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
