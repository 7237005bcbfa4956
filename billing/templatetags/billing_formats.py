from decimal import Decimal

from django import template
from django.utils.translation import gettext

from billing.documents.figures import cubic_metres, figure

register = template.Library()
register.filter("figure", lambda value: figure(value))
register.filter(cubic_metres)


@register.filter
def yen(amount: int | Decimal | str) -> str:
    return gettext("%(figure)s yen") % {"figure": figure(amount)}


@register.filter
def unsigned(amount: int) -> int:
    return abs(amount)


@register.filter
def postal(code: str) -> str:
    return f"〒{code[:3]}-{code[3:]}"
