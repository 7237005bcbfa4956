from datetime import date


def gettext_noop(template: str) -> str:
    """Mark a message for translation without importing Django."""
    return template


class BillingError(Exception):
    """Something a person can put right, described in words meant for them.

    The template and its values stay apart so that each reader gets their own language.
    """

    def __init__(self, template: str, /, **values: object) -> None:
        super().__init__(template)
        self.template = template
        self.values = {name: str(value) for name, value in values.items()}

    def __str__(self) -> str:
        return self.template % self.values


class TariffError(BillingError):
    """No valid edition covers this plan, option and date."""


class MissingFuelPriceError(BillingError):
    """The month's fuel prices have not been entered."""


class PeriodError(BillingError):
    """The terms give no price for this period."""


class ReadingError(BillingError):
    """The readings do not tell how much gas was used."""

    def __init__(self, template: str, /, *, day: date, **values: object) -> None:
        super().__init__(template, day=day, **values)
        self.day = day


class UnusualUsageError(ReadingError):
    """The usage is far outside the customer's history."""


class OverdueReadingError(ReadingError):
    """The next reading should have come by now."""
