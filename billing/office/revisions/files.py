"""Editions as the TOML files that staff download, edit and upload."""

from contextlib import suppress
from datetime import timedelta
from enum import Enum
from pathlib import Path
from typing import Any

import tomli_w
from django.utils.translation import gettext, gettext_noop
from pydantic import ValidationError

from billing.rules.catalogue import parse_edition
from billing.rules.edition import Edition
from billing.rules.errors import BillingError, TariffError
from billing.rules.figures import key_of
from billing.rules.fuel import Fuel
from billing.rules.period import Period
from billing.rules.pricing import price
from billing.tariffs.shipped import shipped_parts
from billing.toolkit.wording import describe

LARGEST_FILE = 100_000
EXAMPLE = Path(__file__).with_name("example.toml")
COMPLAINTS = {
    "missing": gettext_noop("This key is required."),
    "extra_forbidden": gettext_noop("There is no such key. Check its spelling and its section."),
    "decimal_max_places": gettext_noop("Give at most %(decimal_places)s decimals."),
    "greater_than": gettext_noop("It must be more than %(gt)s."),
    "greater_than_equal": gettext_noop("It must be at least %(ge)s."),
    "less_than": gettext_noop("It must be less than %(lt)s."),
    "less_than_equal": gettext_noop("It must be at most %(le)s."),
    "too_long": gettext_noop("Give at most %(max_length)s items."),
    "literal_error": gettext_noop("It must be one of %(expected)s."),
    "enum": gettext_noop("It must be one of %(expected)s."),
    "string_pattern_mismatch": gettext_noop("Use only a to z, digits and single hyphens."),
    "decimal_parsing": gettext_noop("It must be a number, without commas or a unit."),
    "int_parsing": gettext_noop("It must be a number, without commas or a unit."),
    "int_from_float": gettext_noop("It must be a whole number."),
    "date_from_datetime_parsing": gettext_noop("Write the date like 2027-04-01."),
}


class BadEditionError(Exception):
    """Its arguments say what is wrong, each in the reader's language."""


def as_toml(edition: Edition) -> str:
    """Whole, with its shared parts merged in."""
    return tomli_w.dumps(_plain(edition.model_dump(exclude_defaults=True)))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.value if isinstance(value, Enum) else value


def read_edition(name: str, content: bytes) -> Edition:
    try:
        edition = parse_edition(name, _text(content), shipped_parts())
        _try_it(edition)
    except TariffError as error:
        if isinstance(error.__cause__, ValidationError):
            raise BadEditionError(*map(_complaint, error.__cause__.errors())) from error
        raise BadEditionError(describe(error)) from error
    except (ArithmeticError, BillingError) as error:
        raise BadEditionError(gettext("These figures cannot price an ordinary month.")) from error
    return edition


def _text(content: bytes) -> str:
    for encoding in ("utf-8-sig", "cp932") if len(content) <= LARGEST_FILE else ():
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    raise BadEditionError(gettext("An edition is a text file in UTF-8, of up to 100 KB."))


def _try_it(edition: Edition) -> None:
    base = edition.fuel.base_price
    fuel = Fuel(base, base, propane=base, butane=base)
    for option in ("", *edition.options):
        for table in edition.all_tables:
            month = Period(
                edition.starts_on, edition.starts_on + timedelta(29), table.up_to or 9999, flow=1
            )
            price(edition, month, fuel, option)


def _complaint(error: Any) -> str:
    known = COMPLAINTS.get(error["type"])
    own = error["msg"].removeprefix("Value error, ")
    cause = gettext(known) % error.get("ctx", {}) if known else gettext(own)
    return f"{key_of(error['loc'])}: {cause}".removeprefix(": ")
