"""Making records without `Model.__init__`, which is slow for the thousands in a batch."""

from collections.abc import Collection
from functools import cache
from typing import Any, Self, TypeVar

from django.db.models import Model
from django.db.models.base import ModelState

M = TypeVar("M", bound=Model)


class QuickToLoad:
    """For a model that is read in batches, and that nothing watches by `post_init`."""

    @classmethod
    def from_db(cls, db: str | None, field_names: Collection[str], values: Collection[Any]) -> Self:
        record, state = object.__new__(cls), ModelState()
        state.adding, state.db = False, db
        vars(record).update(zip(field_names, values, strict=True), _state=state)
        return record


def new_record(model: type[M], **columns: object) -> M:
    """As `model(**columns)`, several times as fast. A relation is given by its id."""
    defaults, computed = _defaults_of(model)
    if not columns.keys() <= defaults.keys():
        raise TypeError(f"{model.__name__} has no column {min(columns.keys() - defaults.keys())}.")
    record = object.__new__(model)
    vars(record).update(defaults, _state=ModelState())
    vars(record).update({each.attname: each.get_default() for each in computed}, **columns)
    return record


@cache
def _defaults_of(model: Any) -> tuple[dict[str, object], list[Any]]:
    """Every column's default, and the fields that need a new one for each record."""
    fields = model._meta.concrete_fields
    computed = [each for each in fields if each.has_default() and callable(each.default)]
    return {each.attname: each.get_default() for each in fields}, computed
