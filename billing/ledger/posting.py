from collections import Counter
from collections.abc import Iterable, Iterator

from billing.invoicing.drafts import Draft
from billing.invoicing.models import Invoice, InvoiceLine
from billing.ledger.models import Account, LedgerEntry
from billing.rules.tax import tax_contained

INCOME_ACCOUNTS: dict[str, Account] = {
    InvoiceLine.Kind.GAS: Account.GAS_SALES,
    InvoiceLine.Kind.ADJUSTMENT: Account.GAS_SALES,
    InvoiceLine.Kind.ISSUE_FEE: Account.FEE_INCOME,
    InvoiceLine.Kind.HANDLING_FEE: Account.FEE_INCOME,
}


def post_invoices(issued: Iterable[tuple[Invoice, Draft]]) -> None:
    LedgerEntry.objects.bulk_create(
        entry for invoice, draft in issued for entry in _entries(invoice, draft)
    )


def _entries(invoice: Invoice, draft: Draft) -> Iterator[LedgerEntry]:
    credits: Counter[Account] = Counter()
    for line in draft.lines:
        net = line.amount - tax_contained(line.amount, line.tax_percent)
        credits[INCOME_ACCOUNTS[line.kind]] += net
    credits[Account.TAX_PAYABLE] = invoice.tax
    # Tax is rounded once for the whole invoice. The first line's account takes the odd yen.
    credits[INCOME_ACCOUNTS[draft.lines[0].kind]] += invoice.total - credits.total()
    for account, amount in credits.items():
        if amount:
            debit, credit = Account.RECEIVABLE, account
            yield LedgerEntry(
                day=invoice.issued_on,
                debit=debit if amount > 0 else credit,
                credit=credit if amount > 0 else debit,
                amount=abs(amount),
                customer_id=invoice.customer_id,
                invoice_id=invoice.pk,
            )
