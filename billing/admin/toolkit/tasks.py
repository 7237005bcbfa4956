"""A clerk's task: a button on a record or a list, a short form, and one call into billing."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, ClassVar
from uuid import uuid4

from django import forms
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.office.control.pulse import Pulse
from billing.receivables.payments.models import REASON_LENGTH
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField

Facts = Iterable[tuple[StrOrPromise, object]]


def reason_field(label: StrOrPromise = _("Reason")) -> CellField:
    wide = forms.TextInput({"class": "vLargeTextField"})
    return CellField(cells.text(REASON_LENGTH), label=label, widget=wide)


def yen_field(label: StrOrPromise = _("Amount (yen)"), *, low: int = 1, **kwargs: Any) -> CellField:
    return CellField(cells.whole(low, 10**10), label=label, **kwargs)


@dataclass
class Offer:
    """A second run of a background task, for the clerk to confirm after reading the first."""

    button: str
    terms: dict[str, Any] = field(default_factory=dict)


class Task(forms.Form):
    slug: ClassVar[str]
    title: ClassVar[StrOrPromise]
    explanation: ClassVar[StrOrPromise] = ""
    permission: ClassVar[str]
    group: ClassVar[StrOrPromise] = ""  # a heading for its row of buttons
    commits_as_it_goes: ClassVar[bool] = False  # then it must be safe to repeat by itself
    runs_in_background: ClassVar[bool] = False
    checks_first: ClassVar[bool] = False  # and stores nothing until its offer is taken
    removes_record: ClassVar[bool] = False
    explains_itself: ClassVar[bool] = False  # so the audit log needs no reason
    secret_fields: ClassVar[tuple[str, ...]] = ()  # encrypted while it waits

    key = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)

    def __init__(self, user: Any, record: Any, typed: Any = None, files: Any = None) -> None:
        super().__init__(typed, files, **self.form_arguments(record))
        self.user, self.staff, self.record = user, user.get_username(), record
        self.today, self.pulse = clock.today(), Pulse()
        self.confirmed: dict[str, Any] | None = None  # the terms of the offer that was taken
        # What `perform` may leave, besides its message:
        self.warnings: list[str] = []
        self.report, self.leads_to = "", ""
        self.offer: Offer | None = None
        self.changed: Any = None  # for the history of a record that was changed from its list
        self.prepare()

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return True

    def heading(self, list_name: object) -> str:
        """For its page and its job."""
        return str(self.title)

    def form_arguments(self, record: Any) -> dict[str, Any]:
        """For a form that the task is mixed with."""
        return {}

    def prepare(self) -> None:
        """Fill in choices and first values from the record."""

    def facts(self) -> Facts:
        """What the clerk should see beside the form."""
        return ()

    def preview(self) -> str:
        """If not empty, the clerk must read this and submit again."""
        return ""

    def stakes(self) -> BillingError | None:
        """What a second person must agree to, as a message. None if one is enough."""
        return None

    @property
    def only_looks(self) -> bool:
        """Whether this run of a background task stores nothing, and so needs no transaction."""
        return self.checks_first and self.confirmed is None

    def get_ready(self, cleanup: ExitStack) -> None:
        """A background task's slow work that needs no transaction. It comes before `perform`."""

    def perform(self) -> StrOrPromise:
        """Do it, and say what was done. A `BillingError` shows the form again."""
        raise NotImplementedError

    @property
    def asks_why(self) -> bool:
        return bool(self.record) and "reason" not in self.fields and not self.explains_itself
