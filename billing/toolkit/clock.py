"""The only place that asks what day it is. Billing itself is always told the date."""

from datetime import date

from django.utils import timezone


def today() -> date:
    return timezone.localdate()
