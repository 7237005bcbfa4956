"""Japan Post Bank's symbol and number (記号・番号), and what they are in other banks' terms."""

import re
from typing import NamedTuple

from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError

BANK_CODE = "9900"


class PostAccount(NamedTuple):
    symbol: str
    number: str

    def __str__(self) -> str:
        return f"{self.symbol}-{self.number}"

    @property
    def is_giro(self) -> bool:
        """A 振替口座, as opposed to the usual 総合口座."""
        return self.symbol.startswith("0")

    @property
    def transfer_branch(self) -> str:
        return self.symbol[1:3] + ("9" if self.is_giro else "8")

    @property
    def symbol_branch(self) -> str:
        return self.symbol[1:4]

    @property
    def account_type(self) -> str:
        return "2" if self.is_giro else "1"

    @property
    def account_number(self) -> str:
        return (self.number if self.is_giro else self.number[:-1]).zfill(7)


def post_account(symbol: str, number: str) -> PostAccount:
    if not re.fullmatch("[01][0-9]{3}0", symbol):
        raise BillingError(_("The symbol has 5 digits, starts with 1 or 0, and ends in 0."))
    account = PostAccount(symbol, number)
    if account.is_giro and not re.fullmatch("[0-9]{1,6}", number):
        raise BillingError(_("With this symbol, the number has up to 6 digits."))
    if not account.is_giro and not re.fullmatch("[0-9]{1,7}1", number):
        raise BillingError(_("With this symbol, the number has up to 8 digits and ends in 1."))
    return account
