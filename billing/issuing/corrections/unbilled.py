"""What a contract's unbilled periods are worth, to weigh a ruling that is made before the bill."""

from contextlib import suppress
from datetime import date

from billing.contracts.models import Contract
from billing.invoicing.dossier import Dossier
from billing.invoicing.loading import load_dossiers
from billing.rules.errors import BillingError, TariffError
from billing.rules.metering.usage import MeteredPeriod
from billing.tariffs.pricebook import PriceBook


def unbilled_gas(contract: Contract) -> int:
    """Return the yen of the periods that have been read but not invoiced."""
    if contract.start_reading is None:
        return 0
    [dossier] = load_dossiers([contract], PriceBook())
    invoiced = {charge.end for charge in dossier.invoiced}
    periods = dossier.meter(date.max).periods
    return sum(_worth(dossier, each) for each in periods if each.end not in invoiced)


def _worth(dossier: Dossier, period: MeteredPeriod) -> int:
    """At the base rate, if it cannot be priced yet."""
    if (ruling := dossier.rulings.get(period.end)) and ruling.waived:
        return 0
    with suppress(BillingError):
        return dossier.price(period).charge.amount
    with suppress(TariffError):
        return int(period.usage * dossier.edition(period.start).tables[-1].unit_rate)
    return 0
