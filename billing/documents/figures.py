from decimal import Decimal

from django.utils.translation import gettext


def figure(value: int | Decimal | str, *, signed: bool = False) -> str:
    """A number with thousands commas and a true minus sign, keeping its decimals."""
    return format(Decimal(value), "+,f" if signed else ",f").replace("-", "−")


def cubic_metres(usage: int) -> str:
    return gettext("%(figure)s m³") % {"figure": figure(usage)}
