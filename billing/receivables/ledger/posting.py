from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from billing.invoicing.drafts import Draft
from billing.invoicing.models import Invoice, LineKind
from billing.receivables.ledger.models import Account, Event, LedgerEntry, Posting
from billing.receivables.ledger.months import first_open_day
from billing.rules.basics.tax import net_of_tax
from billing.toolkit.inserting import insert_rows

INCOME_ACCOUNTS: dict[str, Account] = {
    LineKind.GAS: Account.GAS_SALES,
    LineKind.ADJUSTMENT: Account.GAS_SALES,
    LineKind.LATE_SURCHARGE: Account.GAS_SALES,
    LineKind.DEBIT_CLAWBACK: Account.GAS_SALES,
    LineKind.SUCCESSION: Account.SUCCESSION,
    LineKind.OPENING: Account.OPENING,
    LineKind.SERVICE: Account.SERVICE_INCOME,
    LineKind.LATE_INTEREST: Account.INTEREST_INCOME,
    LineKind.MAINS_CONTRIBUTION: Account.WORKS_INCOME,
    LineKind.PIPE_WORK: Account.WORKS_INCOME,
}


class Entry(NamedTuple):
    """A `LedgerEntry` to be written. A bill run makes too many to make them as records."""

    posted_on: date  # or the first open day, if that is later
    day: date
    debit: str
    credit: str
    amount: int
    customer_id: int | None
    invoice_id: int | None = None
    event: str = ""
    event_id: int | None = None


def _income_account(kind: str) -> Account:
    return INCOME_ACCOUNTS.get(kind, Account.FEE_INCOME)


def post(entries: Iterable[Entry]) -> None:
    if listed := list(entries):
        opens_on = first_open_day()
        rows = [e if e.posted_on >= opens_on else e._replace(posted_on=opens_on) for e in listed]
        insert_rows(LedgerEntry, Entry._fields, rows)


def post_events(events: Iterable[Event]) -> None:
    post(entry for event in events for entry in entries_for(event, event.postings()))


def entries_for(event: Event, postings: Iterable[Posting]) -> list[Entry]:
    cause = {"event": event._meta.model_name, "event_id": event.pk}
    return [_entry(posting, event.owner_id, **cause) for posting in postings if posting.amount]


def post_invoices(issued: Iterable[tuple[Invoice, Draft]]) -> None:
    post(entry for invoice, draft in issued for entry in _entries(invoice, draft))


def _entries(invoice: Invoice, draft: Draft) -> Iterator[Entry]:
    credits: Counter[Account] = Counter()
    for line in draft.lines:
        credits[_income_account(line.kind)] += net_of_tax(line.amount, line.tax_percent)
    credits[Account.TAX_PAYABLE] = invoice.tax
    # Tax is rounded once for the whole invoice. The first taxed line's account takes the odd yen.
    first = next((line for line in draft.lines if line.tax_percent), draft.lines[0])
    credits[_income_account(first.kind)] += invoice.total - credits.total()
    for account, amount in credits.items():
        if amount:
            posting = Posting(invoice.issued_on, Account.RECEIVABLE, account, amount)
            yield _entry(posting, invoice.customer_id, invoice_id=invoice.pk)


def _entry(posting: Posting, customer_id: int | None, **cause: Any) -> Entry:
    day, debit, credit, amount, happened_on = posting
    if amount < 0:
        debit, credit = credit, debit
    return Entry(max(day, happened_on), day, debit, credit, abs(amount), customer_id, **cause)
