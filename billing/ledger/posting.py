from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from billing.inserting import insert_all
from billing.invoicing.drafts import Draft
from billing.invoicing.models import Invoice, LineKind
from billing.ledger.models import Account, Event, LedgerEntry, Posting
from billing.rules.tax import net_of_tax

INCOME_ACCOUNTS: dict[str, Account] = {
    LineKind.GAS: Account.GAS_SALES,
    LineKind.ADJUSTMENT: Account.GAS_SALES,
    LineKind.DEBIT_CLAWBACK: Account.GAS_SALES,
    LineKind.SUCCESSION: Account.SUCCESSION,
    LineKind.SERVICE: Account.SERVICE_INCOME,
    LineKind.LATE_INTEREST: Account.INTEREST_INCOME,
    LineKind.MAINS_CONTRIBUTION: Account.WORKS_INCOME,
}


def _income_account(kind: str) -> Account:
    return INCOME_ACCOUNTS.get(kind, Account.FEE_INCOME)


def post_events(events: Iterable[Event]) -> None:
    insert_all(entry for event in events for entry in entries_for(event, event.postings()))


def entries_for(event: Event, postings: Iterable[Posting]) -> list[LedgerEntry]:
    cause = {"customer_id": event.owner_id, "event": event._meta.model_name, "event_id": event.pk}
    return [_entry(posting, cause) for posting in postings if posting.amount]


def post_invoices(issued: Iterable[tuple[Invoice, Draft]]) -> None:
    insert_all(entry for invoice, draft in issued for entry in _entries(invoice, draft))


def _entries(invoice: Invoice, draft: Draft) -> Iterator[LedgerEntry]:
    credits: Counter[Account] = Counter()
    for line in draft.lines:
        credits[_income_account(line.kind)] += net_of_tax(line.amount, line.tax_percent)
    credits[Account.TAX_PAYABLE] = invoice.tax
    # Tax is rounded once for the whole invoice. The first taxed line's account takes the odd yen.
    first = next((line for line in draft.lines if line.tax_percent), draft.lines[0])
    credits[_income_account(first.kind)] += invoice.total - credits.total()
    cause = {"customer_id": invoice.customer_id, "invoice_id": invoice.pk}
    for account, amount in credits.items():
        if amount:
            yield _entry(Posting(invoice.issued_on, Account.RECEIVABLE, account, amount), cause)


def _entry(posting: Posting, cause: Mapping[str, object]) -> LedgerEntry:
    day, debit, credit, amount = posting
    if amount < 0:
        debit, credit = credit, debit
    return LedgerEntry(day=day, debit=debit, credit=credit, amount=abs(amount), **cause)
