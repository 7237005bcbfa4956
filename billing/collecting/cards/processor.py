"""Whether this installation takes cards, and through which gateway."""

from django.conf import settings
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import Gateway
from billing.rules.errors import BillingError


def cards_are_taken() -> bool:
    return bool(settings.STRIPE_SECRET_KEY and settings.STRIPE_WEBHOOK_SECRET)


def gateway() -> Gateway:
    if not cards_are_taken():
        raise BillingError(_("Cards are not taken at present."))
    from billing.collecting.cards.stripe_gateway import StripeGateway  # the SDK is slow to import

    return StripeGateway()
