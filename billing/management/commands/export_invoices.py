from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.invoicing.models import own_invoices
from billing.management.base import BillingCommand, add_output_flags, flag
from billing.office.books.export import invoice_records, listing_of
from billing.toolkit.tables import dates


class Command(BillingCommand):
    help = "List invoices and corrections in order of number."

    def add_arguments(self, parser: CommandParser) -> None:
        add_output_flags(parser, "json")
        parser.add_argument("--since", type=flag(dates.day), default=date.min, help="issued from")
        parser.add_argument("--until", type=flag(dates.day), default=date.max, help="issued up to")

    def handle(
        self, *, format: str, since: date, until: date, output: Path | None, **options: Any
    ) -> None:
        invoices = own_invoices().filter(issued_on__range=(since, until))
        self.write_listing(listing_of(invoice_records(invoices), format), format, output)
