"""Triggers that keep issued records and closed months unchanged, and contracts apart."""

from collections.abc import Iterator

from django.db.backends.base.base import BaseDatabaseWrapper

from billing.toolkit.triggers import Guard

APPEND_ONLY = (
    "allocation",
    "auditentry",
    "certificate",
    "charge",
    "deposit",
    "depositrelease",
    "invoice",
    "invoiceline",
    "ledgerentry",
    "note",
    "notice",
    "openingbalance",
    "payment",
    "refund",
    "refundcancellation",
    "reissue",
    "reversal",
    "slip",
    "storedpdf",
    "transfer",
    "writeoff",
)
DEBT_FACTS = (
    "id, invoice_id, follows_id, customer_id, contract_id, edition_id, reference, day, posted_on, "
    "due_on, amount, parts, tax_percent, is_collected_by_us, slip_fee, early_until"
)
BOOKED_ON = {
    "allocation": "posted_on",
    "debt": "posted_on",
    "invoice": "issued_on",
    "ledgerentry": "posted_on",
    "transfer": "day",
}
OLD_BILLS_FROM = 900_000_000_000  # invoice numbers of their own, which still fit a slip's barcode
# Whoever books shares this PostgreSQL lock, and closing a month takes it alone.
MONTHS_LOCK = 7_000_001
HAS_BILLED = """EXISTS (SELECT 1 FROM billing_charge WHERE edition_id = OLD.id)
    OR EXISTS (SELECT 1 FROM billing_invoice WHERE edition_id = OLD.id)"""
IS_BILLED = "EXISTS (SELECT 1 FROM billing_invoiceline WHERE extra_id = OLD.id)"
OVERLAPS = """EXISTS (
    SELECT 1 FROM billing_contract other
    WHERE other.supply_point = NEW.supply_point AND other.id != NEW.id
      AND other.start_reading IS NOT NULL AND other.voided_on IS NULL
      AND NEW.start_reading IS NOT NULL AND NEW.voided_on IS NULL
      AND other.start_date <= coalesce(NEW.end_date, '9999-12-31')
      AND NEW.start_date <= coalesce(other.end_date, '9999-12-31')
)"""
# Two PostgreSQL transactions can't see each other's new rows, so they take turns.
LOCK_SUPPLY_POINT = "PERFORM pg_advisory_xact_lock(hashtext(NEW.supply_point) % 64);"


def guards(connection: BaseDatabaseWrapper) -> Iterator[Guard]:
    truncate = ["TRUNCATE"] if connection.vendor == "postgresql" else []
    for table in APPEND_ONLY:
        for event in ["UPDATE", "DELETE", *truncate]:
            yield Guard(table, event, "Issued records cannot be changed or deleted.")
    for event in (f"UPDATE OF {DEBT_FACTS}", "DELETE"):
        yield Guard("debt", event, "Issued records cannot be changed or deleted.")
    for table in ("closedmonth", "closingbalance"):
        yield Guard(table, "UPDATE", "A closed month cannot change.")
    is_not_last = "EXISTS (SELECT 1 FROM billing_closedmonth WHERE last_day > OLD.last_day)"
    yield Guard("closedmonth", "DELETE", "Only the last closed month can reopen.", is_not_last)
    for table, column in BOOKED_ON.items():
        is_closed = f"NEW.{column} <= (SELECT max(last_day) FROM billing_closedmonth)"
        if table == "invoice":  # an old bill keeps its date, and its debt is posted later
            is_closed += f" AND NEW.number < {OLD_BILLS_FROM}"
        lock = f"PERFORM pg_advisory_xact_lock_shared({MONTHS_LOCK});"
        yield Guard(table, "INSERT", "A closed month cannot change.", is_closed, lock, in_bulk=True)
    yield Guard("tariffedition", "UPDATE", "An edition that has billed cannot change.", HAS_BILLED)
    yield Guard("extra", "UPDATE", "A charge that has been billed cannot change.", IS_BILLED)
    for event in (
        "INSERT",
        "UPDATE OF supply_point, start_date, start_reading, end_date, voided_on",
    ):
        message = "Contracts at one supply point cannot overlap."
        yield Guard("contract", event, message, OVERLAPS, LOCK_SUPPLY_POINT)
