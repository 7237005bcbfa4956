"""The Stripe stand-in on loopback, for a scenario or a walk."""

from contextlib import contextmanager

from django.test import override_settings

from portal.demo.stand_in_server import StandInServer


@contextmanager
def serving(stand_in):
    server = StandInServer(stand_in)
    try:
        with override_settings(**server.settings):
            yield
    finally:
        server.shutdown()
        server.server_close()
