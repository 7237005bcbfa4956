"""Admin forms take dates and identifiers as imports do, with hyphens, eras and all."""

from typing import Any

from django.contrib.admin.options import BaseModelAdmin
from django.db.models import DateField
from django.http import HttpRequest

from billing.contracts.columns import CUSTOMER_NUMBER, POSTAL_CODE, SUPPLY_POINT, name_kana, phone
from billing.contracts.company.models import Company
from billing.toolkit.tables import dates
from billing.toolkit.tables.cells import Parser
from billing.toolkit.tables.fields import CellField

PARSERS: dict[str, Parser[Any]] = {
    "born_on": dates.birthday,
    "name_kana": name_kana,
    "phone": phone,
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
        is_companys_own = db_field.model is Company and parse in (name_kana, phone)
        if field is None or parse is None or is_companys_own:
            return field
        field.widget.attrs.pop("maxlength", None)
        return CellField(
            parse,
            empty_value=None if db_field.null else "",
            label=field.label,
            help_text=field.help_text,
            required=field.required,
            widget=field.widget,
        )
