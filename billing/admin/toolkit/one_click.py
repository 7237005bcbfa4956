"""Buttons in a list's rows. Each posts the list's own form to a task."""

from collections.abc import Iterable
from typing import NamedTuple
from uuid import uuid4

from django.db.models import Model
from django.utils.html import format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import admin_url
from billing.admin.toolkit.tasks import Task

BUTTON = (
    '<div class="answer"><input type="hidden" name="key" value="{}">'
    '<input type="hidden" name="why" value="{}"><input type="hidden" name="remembers" value="on">'
    '<button class="button" formaction="{}" name="{}" value="{}">{}</button> {}</div>'
)


class Click(NamedTuple):
    record: Model
    task: type[Task]
    answer: tuple[str, object] = ("agreed", "on")  # the one field that it fills in
    note: object = ""
    label: StrOrPromise = ""  # if not the task's title


def buttons(clicks: Iterable[Click]) -> SafeString:
    def parts(click: Click) -> tuple[object, ...]:
        url = f"{admin_url(click.record, 'changelist')}{click.record.pk}/{click.task.slug}/"
        why, label = gettext("Chosen from the suggestions"), click.label or click.task.title
        return uuid4(), why, url, *click.answer, label, click.note

    return format_html_join("", BUTTON, map(parts, clicks))
