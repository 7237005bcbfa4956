from django.utils.translation import gettext

from billing.rules.errors import BillingError


def describe(error: BillingError) -> str:
    """The error in the reader's language."""
    return gettext(error.template) % error.values
