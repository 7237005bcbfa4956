"""An application being filled in. Whatever was typed is kept, right or wrong."""

import json
from datetime import date, datetime, timedelta

from django.db import transaction
from django.http import QueryDict
from django.utils.crypto import salted_hmac
from django.utils.datastructures import MultiValueDict

from accounts.applying.models import Answers, Application, Consent
from accounts.applying.moving import has_booked_end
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
        leaving = self.application.moves_from
        self.answers: Answers = {
            "is_on_paper": self.application.is_on_paper,
            "moves_from": leaving and leaving.pk,
            "has_booked_end": leaving is not None and has_booked_end(leaving),
        }
        self.reached: dict[str, Step] = {}  # the steps of each screen up to the first unfinished
        self.next_step: Step | None = None
        for kind in STEPS:
            if self.next_step and kind.screen != self.next_step.screen:
                return
            if not kind.is_needed(self.answers):
                self.answers |= kind.assumed(self.answers)
                continue
            typed = self._typed.get(kind.slug)
            data = None if typed is None else MultiValueDict(typed)
            step = self.reached[kind.slug] = kind(data, dict(self.answers), self._book, self.today)
            if step.is_valid() and not self.next_step:
                self.answers |= step.values()
            else:
                self.next_step = self.next_step or step

    @property
    def screens(self) -> list[str]:
        return [*dict.fromkeys(kind.screen for kind in STEPS if kind.is_needed(self.answers))]

    def steps_on(self, screen: str) -> list[Step]:
        return [step for step in self.reached.values() if step.screen == screen]

    @property
    def shown(self) -> str:
        """A digest, so that what is sent is what was shown, whatever another tab has done since."""
        typed = {slug: own for slug, own in self._typed.items() if slug != ConsentStep.slug}
        return salted_hmac("review", f"{self.application.token} {json.dumps(typed)}").hexdigest()

    def switch_to_japan_post(self, is_japan_post: bool) -> None:
        self._typed["payment"]["is_japan_post"] = ["on"] if is_japan_post else []
        self._save()

    def _save(self) -> None:
        self.application.typed = json.dumps(self._typed)
        self.application.save()
        self._walk()

    @transaction.atomic
    def record(self, screen: str, posted: QueryDict, now: datetime) -> bool:
        """Keep the input of one screen's steps. True if it is good."""
        steps = self.steps_on(screen)
        for each in steps:
            self._typed[each.slug] = {
                name: [value[:LONGEST_VALUE] for value in posted.getlist(name)[:MOST_VALUES]]
                for name in each.fields
            }
        self._save()
        step = self.reached[steps[-1].slug]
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
        return all(self.reached[each.slug].is_valid() for each in steps)


def forget_old_drafts(now: datetime) -> int:
    old = Application.objects.filter(status=Application.Status.DRAFT, changed_at__lt=now - KEPT_FOR)
    return old.delete()[1].get(Application._meta.label, 0)
