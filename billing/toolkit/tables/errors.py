from dataclasses import dataclass
from typing import Self

from django.utils.translation import gettext

from billing.rules.errors import BillingError
from billing.toolkit.wording import describe


class FileError(BillingError):
    """The file as a whole cannot be read."""


class CellError(BillingError):
    """One value cannot be read."""

    typed = ""  # what to say instead to someone who typed it, and has no spreadsheet

    def on_a_form(self, template: str) -> Self:
        self.typed = template
        return self


class RowError(Exception):
    """A row that reads well but cannot be stored, and the column to blame."""

    def __init__(self, column: str, cause: BillingError) -> None:
        super().__init__(column, cause)
        self.column, self.cause = column, cause


@dataclass(frozen=True, slots=True)
class Problem:
    row: int  # as a spreadsheet numbers it
    column: str
    cause: BillingError

    def __str__(self) -> str:
        place = {"row": self.row, "column": self.column, "cause": describe(self.cause)}
        return gettext("row %(row)s, column %(column)s: %(cause)s") % place
