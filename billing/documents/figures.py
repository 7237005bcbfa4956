from datetime import date
from decimal import Decimal

from django.utils.translation import gettext


def figure(value: int | Decimal | str, *, signed: bool = False) -> str:
    """A number with thousands commas and a true minus sign, keeping its decimals."""
    if isinstance(value, int):
        return format(value, "+," if signed else ",").replace("-", "−")
    return format(Decimal(value), "+,f" if signed else ",f").replace("-", "−")


def cubic_metres(usage: int) -> str:
    return gettext("%(figure)s m³") % {"figure": figure(usage)}


def printed_day(day: date, *, with_weekday: bool = False) -> str:
    """For paper, which is always Japanese."""
    weekday = f"（{'月火水木金土日'[day.weekday()]}）" if with_weekday else ""
    return f"{day.year}年{day.month}月{day.day}日{weekday}"


def printed_yen(amount: int) -> str:
    return f"{figure(amount)}円"


def postal(code: str) -> str:
    return f"〒{code[:3]}-{code[3:]}"
