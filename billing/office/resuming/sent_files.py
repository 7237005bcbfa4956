"""Taking in a file that went to a bank or a partner after the backup was made."""

from datetime import date
from typing import IO

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.debits import lost as debits
from billing.collecting.debits.results import LARGEST_FILE_BYTES
from billing.collecting.outgoing.offering import take_turn
from billing.collecting.partners import lost as partners
from billing.collecting.refunds import lost as refunds
from billing.rules.errors import BillingError
from billing.toolkit.restores import Restore
from billing.toolkit.tables.errors import FileError

NEVER_RESTORED = _("No backup has been restored here, so nothing waits.")
BY_START = {b"191": debits.note_request, b"121": refunds.note_file}


@transaction.atomic
def take_sent_file(file: IO[bytes], today: date) -> int:
    """Returns how many records it has. Safe to repeat, and with a file that we know already."""
    if not Restore.objects.exists():
        raise BillingError(NEVER_RESTORED)
    content = file.read(LARGEST_FILE_BYTES + 1)
    if len(content) > LARGEST_FILE_BYTES:
        raise FileError(_("This is no debit request, refund file or partner's file of ours."))
    take_turn()
    return BY_START.get(content[:3], partners.note_file)(content, today)
