from typing import Any

from django.core.management.base import CommandParser

from billing.collecting.refunds.paying import waiting
from billing.management.base import BillingCommand, flag
from billing.toolkit.tables.cells import whole
from portal.keys.rotating import reencrypt


def add_erase_flag(parser: CommandParser) -> None:
    parser.add_argument(
        "--erase-unreadable",
        type=flag(whole(1, 10**9)),
        default=0,
        metavar="COUNT",
        help="erase the values whose key is lost for good",
    )


class Command(BillingCommand):
    help = "Move all that is encrypted to the first key in ENCRYPTION_KEY."
    needs_data = True
    needs_keys = False  # it asks the data itself

    def add_arguments(self, parser: CommandParser) -> None:
        add_erase_flag(parser)

    def handle(self, *, erase_unreadable: int, **options: Any) -> None:
        moved = reencrypt(self.progress("rows"), erasing=erase_unreadable)
        if erase_unreadable:
            self.say(f"Values erased: {erase_unreadable:,}. Those accounts' bills now go by slip.")
            for transfer in waiting().filter(account_number=""):
                self.say(f"Refund {transfer.pk} has lost its account. Correct it, or cancel it.")
        self.say(
            f"Values moved: {moved:,}. The database now needs only the first key. "
            "Earlier backups still need the keys that they were made with."
        )
