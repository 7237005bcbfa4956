"""Model fields that migrations record as Django's own, so that they import none of our code."""

from collections.abc import Sequence
from datetime import date
from typing import Any, ClassVar

from django.db import models


class PlainInMigrations:
    """Recorded as the field `stored_as`, with no validators. A migration sees the bare column."""

    stored_as: ClassVar[str]

    def deconstruct(self) -> tuple[str, str, Sequence[Any], dict[str, Any]]:
        name, _path, args, options = super().deconstruct()  # type: ignore[misc]
        options.pop("validators", None)
        return name, f"django.db.models.{self.stored_as}", args, options


class ValidatedCharField(PlainInMigrations, models.CharField[str, str]):
    stored_as = "CharField"


class ValidatedDateField(PlainInMigrations, models.DateField[date | str, date]):
    stored_as = "DateField"
