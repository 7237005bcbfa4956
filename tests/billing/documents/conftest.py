from datetime import date

import pytest

from billing.documents.delivery.notices import notify
from billing.models import Contract
from tests.inbox import smtp_server
from tests.office import contract_row


@pytest.fixture
def inbox(settings):
    with smtp_server() as inbox:
        settings.EMAIL_BACKEND = "portal.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", inbox.port
        yield inbox


@pytest.fixture
def queue(office):
    """Queues a notice, which needs no PDF, for each of so many customers."""

    def queue(count):
        if new := range(Contract.objects.count() + 1, count + 1):
            office.command("import_contracts", office.file([contract_row(n) for n in new]))
        for each in Contract.objects.order_by("pk")[:count]:
            notify(each, "claimed", date(2026, 1, 20), {"login": "x"})

    return queue
