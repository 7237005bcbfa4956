"""Work on many things, in which one failure does not stop the rest."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import InterfaceError, OperationalError
from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError

logger = logging.getLogger(__name__)


@contextmanager
def carrying_on(failures: list[BillingError]) -> Iterator[None]:
    """Add the block's failure, if it has one, to `failures`."""
    try:
        yield
    except BillingError as error:
        failures.append(error)
    except (InterfaceError, OperationalError):
        raise  # without a database nothing else can work either
    except Exception:
        logger.exception("A piece of work failed. The rest goes on.")
        unexpected = _("It met an unexpected error, which is in the server's log.")
        failures.append(BillingError(unexpected))
