"""The 44 digits that convenience stores scan (GS1-128)."""

import re
from dataclasses import dataclass
from datetime import date

from stdnum.ean import calc_check_digit as check_digit

APPLICATION_ID = "91"
FREE_FIELD_DIGITS = 21
HIGHEST_AMOUNT = 300_000  # stores take no more on one slip
HIGHEST_REISSUE = 9


@dataclass(frozen=True, slots=True)
class Barcode:
    issuer: str
    free_field: str
    reissue: int
    last_day: date  # tills refuse the slip after it
    needs_stamp: bool
    amount: int

    def __str__(self) -> str:
        digits = (
            f"{APPLICATION_ID}{self.issuer}{self.free_field:0<{FREE_FIELD_DIGITS}}"
            f"{min(self.reissue, HIGHEST_REISSUE)}{self.last_day:%y%m%d}"
            f"{self.needs_stamp:d}{self.amount:06}"
        )
        return digits + check_digit(digits)


def is_valid(code: str) -> bool:
    return bool(re.fullmatch("91[0-9]{42}", code)) and check_digit(code[:-1]) == code[-1]


def amount_in(code: str) -> int:
    return int(code[37:43])


def printed_lines(code: str) -> tuple[str, str]:
    """The digits under the bars, grouped as store clerks expect them."""
    return (
        f"({code[:2]}) {code[2:8]}-{code[8:30]}",
        f"{code[30:36]}-{code[36]}-{code[37:43]}-{code[43]}",
    )


def any_date(code: str) -> tuple[str, str] | None:
    """The post office reports a slip with no date. Its own barcode lies in this range."""
    return (f"{code[:30]:0<44}", f"{code[:30]:9<44}") if code[30:36] == "999999" else None
