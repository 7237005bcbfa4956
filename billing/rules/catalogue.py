"""Reading editions from TOML, and finding the one in force."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

from pydantic import ValidationError

from billing.rules.edition import Edition
from billing.rules.errors import TariffError
from billing.rules.errors import gettext_noop as _
from billing.rules.figures import refuse_impossible

INVALID = _("%(file)s is not a valid tariff edition: %(cause)s")
LATENESS = {"late_interest", "late_price"}  # an edition's own one displaces a part's other one
LONGEST_TEXT, LONGEST_WORD, DEEPEST = 100_000, 100, 8
STRING_OR_COMMENT = re.compile(
    r'''"""(\\.|[^\\])*?("{3,5}|\Z)|"(\\.|[^"\\\n])*"?''' r"|'''.*?('{3,5}|\Z)|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)


def parse_edition(file: str, text: str, parts: Mapping[str, str]) -> Edition:
    """Validate an edition, laid over the shared `parts` that its `include` list names."""
    _require_modest(file, text)
    try:
        own = tomllib.loads(text, parse_float=_decimal)
        merged: dict[str, Any] = {}
        included = own.pop("include", [])
        for name in map(str, included if isinstance(included, list) else [included]):
            if name not in parts:
                message = _("%(file)s includes '%(name)s', but there is no such part.")
                raise TariffError(message, file=file, name=name)
            merged = _overlay(merged, tomllib.loads(parts[name], parse_float=Decimal))
        if own.keys() & LATENESS:
            merged = {key: merged[key] for key in merged.keys() - (LATENESS - own.keys())}
        refuse_impossible(whole := _overlay(merged, own))
        return Edition.model_validate(whole)
    except tomllib.TOMLDecodeError as error:
        raise TariffError(INVALID, file=file, cause=error) from error
    except ValidationError as error:
        causes = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise TariffError(INVALID, file=file, cause="; ".join(causes)) from error


def _require_modest(file: str, text: str) -> None:
    """Refuse what would take `tomllib` gigabytes or overflow its stack."""
    if len(text) > LONGEST_TEXT:
        message = _("%(file)s is longer than %(limit)s characters.")
        raise TariffError(message, file=file, limit=f"{LONGEST_TEXT:,}")
    bare, depth = STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text), 0
    for number, line in enumerate(bare.split("\n"), start=1):
        for word in re.split(r"([\[\]{}=,])", line):
            depth += (word in ("[", "{")) - (word in ("]", "}"))
            if max(depth, word.count(".")) > DEEPEST or len(word.strip()) > LONGEST_WORD:
                message = _("%(file)s, line %(line)s: a key or figure is too long or too deep.")
                raise TariffError(message, file=file, line=number)


def _decimal(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:  # its exponent is beyond `Decimal`, and its key's bounds will say so
        return Decimal("Infinity")


def _overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in top.items():
        both_are_sections = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _overlay(base[key], value) if both_are_sections else value
    return merged


class Catalogue:
    def __init__(self, editions: Iterable[Edition]) -> None:
        self._newest_first: dict[str, list[Edition]] = defaultdict(list)
        for edition in sorted(editions, key=lambda edition: edition.starts_on, reverse=True):
            self._newest_first[edition.plan].append(edition)

    @property
    def plans(self) -> list[str]:
        return sorted(self._newest_first)

    def editions(self, plan: str) -> list[Edition]:
        """The plan's editions, newest first."""
        if plan not in self._newest_first:
            message = _("Unknown plan '%(plan)s'. The plans are: %(known)s.")
            raise TariffError(message, plan=plan, known=", ".join(self.plans))
        return self._newest_first[plan]

    def edition(self, plan: str, first_day: date) -> Edition:
        """The edition for a period that starts on `first_day`."""
        editions = self.editions(plan)
        for edition in editions:
            if edition.starts_on <= first_day:
                return edition
        raise TariffError(
            _("%(plan)s has no edition for %(day)s: its first starts on %(first)s."),
            plan=plan,
            day=first_day,
            first=editions[-1].starts_on,
        )
