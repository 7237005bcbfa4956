"""What every step has."""

from datetime import date
from functools import cached_property
from typing import Any, ClassVar

from django import forms
from django_stubs_ext import StrOrPromise

from accounts import plans
from accounts.applying.checks import chosen_edition, first_day
from accounts.applying.models import Answers
from billing.contracts.models import Contract
from billing.rules.edition import Edition
from billing.tariffs.pricebook import PriceBook


def text_box(**attributes: str) -> forms.TextInput:
    return forms.TextInput(attributes)


class Step(forms.Form):
    slug: ClassVar[str]
    screen: ClassVar[str]
    title: StrOrPromise

    def __init__(self, data: Any, answers: Answers, book: PriceBook, today: date) -> None:
        super().__init__(data)
        self.answers, self.book, self.today = answers, book, today
        self.unasked: set[str] = set()  # fields that are shown only to staff, or once answered
        self.prepare()

    @classmethod
    def is_needed(cls, answers: Answers) -> bool:
        return True

    @classmethod
    def assumed(cls, answers: Answers) -> Answers:
        """In place of its values, when it is not needed."""
        return {}

    def prepare(self) -> None:
        """Fit the fields to the answers so far."""

    def visible_fields(self) -> list[forms.BoundField]:
        return [
            field
            for field in super().visible_fields()
            if field.name not in self.unasked or self.answers["is_on_paper"] or field.value()
        ]

    def forgive_blanks(self) -> None:
        """On coming back to a screen, what has not been filled in yet is no mistake."""
        for name in [*self.errors]:
            field = self[name] if name in self.fields else None
            if field is None or not field.value() or field.value() == field.initial:
                del self.errors[name]

    def values(self) -> Answers:
        typed = self.cleaned_data.items()
        return {
            name: value.isoformat() if isinstance(value, date) else value for name, value in typed
        }

    @cached_property
    def editions(self) -> list[Edition]:
        return plans.on_sale(self.book, self.answers["area"], first_day(self.answers, self.today))

    @cached_property
    def edition(self) -> Edition:
        return chosen_edition(self.answers, self.book, self.today)

    @cached_property
    def leaving(self) -> Contract | None:
        """The contract of a customer who is moving house."""
        pk = self.answers["moves_from"]
        return Contract.objects.select_related("customer").get(pk=pk) if pk else None
