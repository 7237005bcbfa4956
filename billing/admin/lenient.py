"""Admin forms take dates and identifiers as imports do, with hyphens, eras and all."""

from typing import Any

from django.contrib.admin.options import BaseModelAdmin
from django.db.models import DateField
from django.http import HttpRequest

from billing.contracts.columns import CUSTOMER_NUMBER, POSTAL_CODE, SUPPLY_POINT
from billing.tables import dates
from billing.tables.cells import Parser
from billing.tables.fields import CellField

PARSERS: dict[str, Parser[Any]] = {
    "born_on": dates.birthday,
    "number": CUSTOMER_NUMBER.parse,
    "postal_code": POSTAL_CODE.parse,
    "supply_point": SUPPLY_POINT.parse,
}


class LenientInput(BaseModelAdmin[Any]):
    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        parse = PARSERS.get(db_field.name) or (
            dates.day if isinstance(db_field, DateField) else None
        )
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
