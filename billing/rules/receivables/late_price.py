"""The surcharge on gas that is paid after its early period (遅収加算額)."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.rules.basics.dates import past_holidays
from billing.rules.basics.rounding import cut_to_yen
from billing.rules.basics.tax import net_of_tax, with_tax
from billing.rules.edition import Edition
from billing.rules.sections.payment_terms import LatePrice


class Surcharge(NamedTuple):
    percent: Decimal
    tax_percent: int
    is_on_net: bool

    @staticmethod
    def under(edition: Edition, tax_percent: int) -> "Surcharge | None":
        terms = edition.late_price
        return Surcharge(terms.percent, tax_percent, edition.has_net_prices) if terms else None

    def on(self, gas: int) -> int:
        """Both include tax."""
        if not self.is_on_net:
            return cut_to_yen(gas * self.percent / 100)
        net = net_of_tax(gas, self.tax_percent)
        late = net + cut_to_yen(net * self.percent / 100)
        return with_tax(late, self.tax_percent) - with_tax(net, self.tax_percent)


def last_early_day(terms: LatePrice, arose_on: date, issued_on: date) -> date:
    """A bill that comes after its early period has ended gets a whole one from its issue."""
    from_reading = past_holidays(arose_on + timedelta(terms.early_days))
    if terms.counted_from == "reading" and issued_on <= from_reading:
        return from_reading
    return past_holidays(issued_on + timedelta(terms.early_days))
