"""Messages of Django and allauth whose Japanese we replace."""

from django.utils.translation import gettext_noop as _

REWORDED = (
    _("Sign Up"),
    _("Two-Factor Authentication"),
    _("Your password can’t be too similar to your other personal information."),
    _("Your password can’t be a commonly used password."),
    _("Your password can’t be entirely numeric."),
)
