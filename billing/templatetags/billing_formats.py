import re
from decimal import Decimal

from django import template
from django.conf import settings
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext

from billing.documents.advice import extra_working, how_to_pay, late_price, two_prices
from billing.documents.figures import cubic_metres, figure, postal
from billing.invoicing.late_prices import early_until
from billing.invoicing.models import LineKind
from billing.rules.edition import Edition
from billing.toolkit import clock

register = template.Library()
register.filter("figure", lambda value: figure(value))
register.filter(cubic_metres)
register.filter(postal)
register.filter(how_to_pay)
register.filter(late_price)
register.filter(early_until)
register.filter(two_prices)
register.filter(extra_working)


@register.filter
def yen(amount: int | Decimal | str) -> str:
    return gettext("%(figure)s yen") % {"figure": figure(amount)}


@register.filter
def unsigned(amount: int) -> int:
    return abs(amount)


@register.filter
def percent(value: Decimal) -> str:
    return f"{value.normalize():f}%"


@register.filter
def amount(value: int | Decimal | str) -> SafeString:
    """As `yen`, for a page: it never breaks across lines."""
    return format_html('<span class="amount">{}</span>', yen(value))


@register.filter
def signed_yen(amount: int) -> str:
    return gettext("%(figure)s yen") % {"figure": figure(amount, signed=True) if amount else "±0"}


@register.filter
def direction(amount: int) -> str:
    return "up" if amount > 0 else "down" if amount < 0 else ""


@register.filter
def linked(text: str) -> SafeString:
    """Only our own addresses become links, never one that a customer typed into their name."""
    own = re.escape(escape(settings.SITE_URL)) + r"/[\w\-./]*"
    return SafeString(re.sub(own, r'<a href="\g<0>">\g<0></a>', escape(text), flags=re.ASCII))


@register.filter
def line_kind(kind: str) -> str:
    return str(dict(LineKind.choices).get(kind, kind))


@register.filter
def with_tax(yen: int, edition: Edition) -> int:
    """Of an amount as the edition states it."""
    return edition.with_tax(yen, clock.today())
