"""The product's settings, for a benchmark that bills years in minutes and so outruns the clock."""

from billing.toolkit import clock
from portal.settings import *  # noqa: F403

clock.require_come = lambda day, now=None: None
