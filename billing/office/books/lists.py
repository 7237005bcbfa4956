"""Contracts and meters as files, in the columns that the imports read."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import QuerySet

from billing.contracts.columns import COLUMNS
from billing.contracts.importer import BANK_ACCOUNT, PLACE, TERMS
from billing.contracts.models import Contract
from billing.invoicing.dossier import Dossier
from billing.invoicing.loading import load_dossiers
from billing.metering.importer import ReadingImporter
from billing.rules.metering.readings import UNREAD
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import batched
from billing.toolkit.tables.listing import Listing, labelled

BATCH = 500
CONTRACT_HEADINGS = [column.name for column in COLUMNS if column.name not in BANK_ACCOUNT]
READING_HEADINGS = (
    *("district", "supply_point", "name", "address", "meter_serial", "meter"),
    *("last_date", "last_reading", "date", "reading"),
)


def _running() -> QuerySet[Contract]:
    running = Contract.objects.filter(start_reading__isnull=False, end_date=None, voided_on=None)
    return running.select_related("customer")


def contract_list(day: date) -> Listing:
    """With the plan and payment method that were chosen last."""
    contracts = _running().prefetch_related("plans", "methods").order_by("supply_point")
    return Listing(CONTRACT_HEADINGS, map(_contract_record, contracts.iterator(BATCH)), COLUMNS)


def _contract_record(contract: Contract) -> dict[str, Any]:
    customer, plan = contract.customer, max(contract.plans.all(), key=lambda each: each.starts_on)
    set_up = (each for each in contract.methods.all() if each.starts_on)
    method = max(set_up, key=lambda each: each.starts_on or date.min, default=None)
    record = {
        **{
            name: getattr(contract, name) for name in ("supply_point", "start_date", *PLACE, *TERMS)
        },
        **{name: getattr(customer, name) for name in ("name", "name_kana", "email", "phone")},
        "customer_number": customer.number,
        "billing_name": customer.billing_name,
        "billing_postal_code": customer.postal_code,
        "billing_address": customer.address,
        "plan": plan.plan,
        "option": plan.option,
        "payment_method": method.kind if method else "slip",
        "card_reference": method.card_reference if method else "",
        "line_number": method.line_number if method else "",
    }
    return {name: record[name] for name in CONTRACT_HEADINGS}


def reading_list(day: date, district: str | None = None) -> Listing:
    """A row for each meter. With `date` and `reading` filled in, it is a readings file."""
    contracts = _running() if district is None else _running().filter(district=district)
    in_order = contracts.order_by("district", "postal_code", "address", "pk").iterator(BATCH)
    book = PriceBook()
    dossiers = (
        dossier
        for batch in batched(in_order, BATCH)
        for dossier in load_dossiers(batch, book, gas_only=True)
    )
    rows = (row for each in dossiers for row in _meters(each, day))
    last = labelled(last_date="前回検針日", last_reading="前回指針")
    return Listing(READING_HEADINGS, rows, (*COLUMNS, *ReadingImporter.columns, *last))


def _meters(dossier: Dossier, day: date) -> Iterator[dict[str, Any]]:
    contract = dossier.contract
    last = {meter: (dial.read_on, dial.value) for meter, dial in dossier.opening.dials.items()}
    # On the day of an exchange, the new meter's first reading is the one to go on from.
    for reading in sorted(dossier.readings, key=lambda each: (each.day, each.kind == "meter_in")):
        if reading.value is not None and reading.kind not in UNREAD and reading.day <= day:
            last[reading.meter] = reading.day, reading.value
    for meter in dossier.meter(day).meters:
        serial = "" if meter else contract.meter_serial
        place = contract.district, contract.supply_point, contract.customer.name, contract.address
        row = (*place, serial, meter, *last[meter], None, None)
        yield dict(zip(READING_HEADINGS, row, strict=True))
