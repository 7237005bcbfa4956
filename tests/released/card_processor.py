"""The Stripe stand-in on loopback, for a scenario or a walk."""

import json
from contextlib import contextmanager
from datetime import datetime

from django.test import override_settings

from portal.demo.stand_in_server import StandInServer
from portal.demo.stripe_stand_in import StandIn

# Stripe's records have these too, but format 2's stand-in left them out.
LEFT_OUT = {
    "created": int(datetime.fromisoformat("2026-05-08T10:00+09:00").timestamp()),
    "currency": "jpy",
    "customer": None,
    "payment_method": None,
}


def stand_in_with(path):
    """It has the records that a release left at Stripe, and never writes to their file."""
    records = json.loads(path.read_text())
    return StandIn(records={name: LEFT_OUT | record for name, record in records.items()})


@contextmanager
def serving(stand_in):
    server = StandInServer(stand_in)
    try:
        with override_settings(**server.settings):
            yield
    finally:
        server.shutdown()
        server.server_close()
