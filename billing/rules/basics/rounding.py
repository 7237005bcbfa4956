"""Every rounding that the terms name. To cut (切り捨て) is to drop digits, towards zero."""

from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal
from fractions import Fraction

SEN = Decimal("0.01")


def cut_to_yen(amount: Decimal | Fraction) -> int:
    return int(amount)


def cut_to_sen(amount: Decimal) -> Decimal:
    return amount.quantize(SEN, ROUND_DOWN)


def cut_to_decimals(amount: Decimal, decimals: int) -> Decimal:
    return amount.quantize(Decimal(1).scaleb(-decimals), ROUND_DOWN)


def round_up_to_sen(amount: Decimal) -> Decimal:
    return amount.quantize(SEN, ROUND_UP)


def round_up_to_yen(amount: Decimal) -> int:
    return int(amount.to_integral_value(ROUND_UP))


def cut_to_hundred_yen(amount: int) -> int:
    return int(Decimal(amount) / 100) * 100


def round_to_yen(amount: Decimal) -> int:
    return int(amount.to_integral_value(ROUND_HALF_UP))


def round_to_ten_yen(amount: Decimal | int) -> int:
    return round_to_yen(Decimal(amount) / 10) * 10


def cut_to_cubic_metres(volume: Decimal) -> int:
    return int(volume)
