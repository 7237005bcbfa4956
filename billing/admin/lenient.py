"""Admin forms take dates and identifiers as imports do, with hyphens, eras and all."""

from typing import Any

from django import forms
from django.contrib.admin.options import BaseModelAdmin
from django.db.models import DateField
from django.http import HttpRequest

from billing.contracts.columns import CUSTOMER_NUMBER, POSTAL_CODE, SUPPLY_POINT
from billing.tables import dates
from billing.tables.cells import Parser
from billing.tables.errors import CellError
from billing.wording import describe

PARSERS = {
    "number": CUSTOMER_NUMBER.parse,
    "postal_code": POSTAL_CODE.parse,
    "supply_point": SUPPLY_POINT.parse,
}


class CellField(forms.Field):
    def __init__(self, parse: Parser[Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.parse = parse

    def to_python(self, value: Any) -> Any:
        try:
            return self.parse(value) if value else None
        except CellError as error:
            raise forms.ValidationError(describe(error)) from error

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(initial or data) and super().has_changed(initial, data)


class LenientInput(BaseModelAdmin[Any]):
    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        parse = dates.day if isinstance(db_field, DateField) else PARSERS.get(db_field.name)
        if field is None or parse is None:
            return field
        field.widget.attrs.pop("maxlength", None)
        return CellField(
            parse,
            label=field.label,
            help_text=field.help_text,
            required=field.required,
            widget=field.widget,
        )
