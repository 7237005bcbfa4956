from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext
from django_stubs_ext import StrOrPromise

from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables import dates
from billing.toolkit.tables.cells import Parser, tidy
from billing.toolkit.tables.errors import CellError
from billing.toolkit.wording import describe


class CellField(forms.Field):
    """A form field that accepts whatever a cell of its kind accepts."""

    def __init__(self, parse: Parser[Any], empty_value: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.parse, self.empty_value = parse, empty_value

    def to_python(self, value: Any) -> Any:
        try:
            return self.parse(value) if tidy(value) else self.empty_value
        except BillingError as error:
            typed = isinstance(error, CellError) and error.typed
            raise forms.ValidationError(gettext(typed) if typed else describe(error)) from error

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(initial or data) and super().has_changed(initial, data)


def past_day_field(label: StrOrPromise, **kwargs: Any) -> CellField:
    """For the day on which something happened, so today at the latest."""
    return day_field(label, validators=[_has_come], **kwargs)


def _has_come(day: date) -> None:
    try:
        clock.require_come(day)
    except clock.NotYetError as error:
        raise forms.ValidationError(describe(error)) from error


def day_field(label: StrOrPromise, **kwargs: Any) -> CellField:
    picker = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    return CellField(dates.day, label=label, widget=picker, **kwargs)
