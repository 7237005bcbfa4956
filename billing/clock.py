"""The only place that asks what day it is. Everything below commands and views is told."""

from datetime import date

from django.utils import timezone


def today() -> date:
    return timezone.localdate()
