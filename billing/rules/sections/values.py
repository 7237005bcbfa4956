"""The kinds of value that an edition is made of."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from billing.rules.basics.rounding import cut_to_sen
from billing.rules.errors import gettext_noop as _


def _to_at_least_sen(rate: Decimal) -> Decimal:
    return cut_to_sen(rate) if cut_to_sen(rate) == rate else rate


Yen = Annotated[int, Field(ge=0)]
Days = Annotated[int, Field(ge=0)]
Rate = Annotated[Decimal, Field(ge=0, decimal_places=2), AfterValidator(cut_to_sen)]
UnitRate = Annotated[Decimal, Field(ge=0, decimal_places=4), AfterValidator(_to_at_least_sen)]
Month = Annotated[int, Field(ge=1, le=12)]
Factor = Annotated[Decimal, Field(ge=0)]
Slug = Annotated[str, Field(pattern=r"^[a-z0-9]+(-[a-z0-9]+)*$", max_length=60)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Dated(Section):
    since: date


DatedT = TypeVar("DatedT", bound=Dated)


def in_date_order(values: tuple[DatedT, ...]) -> tuple[DatedT, ...]:
    if any(earlier.since >= later.since for earlier, later in pairwise(values)):
        raise ValueError(_("list these in order of `since`"))
    return values


def in_force(values: Sequence[DatedT], day: date) -> DatedT | None:
    return next((value for value in reversed(values) if value.since <= day), None)
