from collections.abc import Callable, Mapping

from django.forms import BaseForm
from django.utils.translation import get_language, gettext

from billing.rules.errors import BillingError

# By the name of a value in a message: what turns its keys into the words that a clerk knows.
SPELLERS: dict[str, Callable[[str], str]] = {}


def describe(error: BillingError) -> str:
    """The error in the reader's language."""
    return worded(error.template, error.values)


def worded(template: str, values: Mapping[str, str]) -> str:
    return gettext(template) % {name: spelled(name, value) for name, value in values.items()}


def spelled(name: str, value: str) -> str:
    return SPELLERS[name](value) if name in SPELLERS and reads_japanese() else value


def reads_japanese() -> bool:
    """Keys and column names are English words, which only an English reader is shown."""
    return get_language() == "ja"


def form_error(form: BaseForm) -> BillingError:
    """For a form that is checked again, away from its page."""
    causes = " ".join(str(error) for errors in form.errors.values() for error in errors)
    return BillingError("%(causes)s", causes=causes)
