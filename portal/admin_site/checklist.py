"""A list of steps, each done, waiting for something, or to do. The first to do is the next."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import Model, TextChoices
from django.utils.translation import pgettext_lazy
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import admin_url


class State(TextChoices):
    DONE = "done", pgettext_lazy("step", "Done")
    NEXT = "next", pgettext_lazy("step", "Next")
    TO_DO = "to-do", pgettext_lazy("step", "To do")
    WAITS = "waits", pgettext_lazy("step", "Waits")


class Step(NamedTuple):
    title: StrOrPromise
    model: type[Model]
    page: str  # after the address of the model's list
    state: State
    note: StrOrPromise = ""
    url: str = ""  # empty for a clerk who may not open it


def may_see(user: Any, model: type[Model]) -> bool:
    return bool(user.has_perm(f"{model._meta.app_label}.view_{model._meta.model_name}"))


def checklist(user: Any, steps: Iterable[Step]) -> list[Step]:
    listed = [
        step._replace(url=admin_url(step.model, "changelist") + step.page)
        if may_see(user, step.model)
        else step
        for step in steps
    ]
    first = next((step for step in listed if step.state is State.TO_DO), None)
    return [step._replace(state=State.NEXT) if step is first else step for step in listed]
