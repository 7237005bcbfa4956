"""An application being filled in. Whatever was typed is kept, right or wrong."""

import json
from datetime import date, datetime, timedelta

from django.db import transaction
from django.http import QueryDict
from django.utils.datastructures import MultiValueDict

from accounts.applying.models import Answers, Application, Consent
from accounts.applying.steps import STEPS, ConsentStep, Step
from billing.tariffs.pricebook import PriceBook

KEPT_FOR = timedelta(days=30)
LONGEST_VALUE, MOST_VALUES = 300, 20


class Draft:
    """Every step is checked afresh, since a change to one can undo those after it."""

    def __init__(self, application: Application, today: date) -> None:
        self.application, self.today = application, today
        self._typed: dict[str, dict[str, list[str]]] = json.loads(application.typed)
        self._book = PriceBook()
        self._walk()

    def _walk(self) -> None:
        self.answers: Answers = {"is_on_paper": self.application.is_on_paper}
        self.reached: dict[str, Step] = {}  # the finished steps, and the first that is not
        self.next_step: Step | None = None
        for kind in STEPS:
            if kind.is_needed(self.answers):
                typed = self._typed.get(kind.slug)
                data = None if typed is None else MultiValueDict(typed)
                step = self.reached[kind.slug] = kind(
                    data, dict(self.answers), self._book, self.today
                )
                if not step.is_valid():
                    self.next_step = step
                    return
                self.answers |= step.values()

    @property
    def slugs(self) -> list[str]:
        return [kind.slug for kind in STEPS if kind.is_needed(self.answers)]

    @transaction.atomic
    def record(self, slug: str, posted: QueryDict, now: datetime) -> bool:
        """Keep a step's input. True if it is good."""
        self._typed[slug] = {
            name: [value[:LONGEST_VALUE] for value in posted.getlist(name)[:MOST_VALUES]]
            for name in self.reached[slug].fields
        }
        self.application.typed = json.dumps(self._typed)
        self.application.save()
        self._walk()
        step = self.reached[slug]
        if isinstance(step, ConsentStep) and step.is_valid():
            self.application.consents.all().delete()
            Consent.objects.bulk_create(
                Consent(
                    application=self.application,
                    topic=t.name,
                    version=t.version,
                    text=t.text,
                    given_at=now,
                )
                for t in step.topics
            )
        return step.is_valid()


def forget_old_drafts(now: datetime) -> int:
    old = Application.objects.filter(status=Application.Status.DRAFT, changed_at__lt=now - KEPT_FOR)
    return old.delete()[1].get(Application._meta.label, 0)
