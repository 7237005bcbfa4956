from django.forms import BaseForm
from django.utils.translation import gettext

from billing.rules.errors import BillingError


def describe(error: BillingError) -> str:
    """The error in the reader's language."""
    return gettext(error.template) % error.values


def form_error(form: BaseForm) -> BillingError:
    """For a form that is checked again, away from its page."""
    causes = " ".join(str(error) for errors in form.errors.values() for error in errors)
    return BillingError("%(causes)s", causes=causes)
