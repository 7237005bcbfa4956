"""What goes with each row of the outbox, loaded for a batch of them at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from billing.contracts.company.models import Company
from billing.documents.archive import invoice_pdfs, pdf_name, read_pdf
from billing.documents.breakdown import load_invoices
from billing.documents.delivery.models import STATEMENT, Delivery
from billing.documents.statement import statement_name, statement_pdf
from billing.invoicing.models import Invoice
from billing.toolkit.batches import batched
from billing.toolkit.lookups import Ids

MOST_ATTACHED = 1_400_000  # bytes. Encoded, with the text, they fit a mail of 2 MB
PDFS_AT_ONCE = 100


class Enclosure(NamedTuple):
    name: str
    pdf: bytes
    invoice: Invoice | None = None
    is_a_bill: bool = True  # which a customer may prefer not to have attached


class Attachments(NamedTuple):
    files: list[Enclosure]
    are_too_many: bool  # then the mail links to the rest


class Envelopes:
    """The slip is not among the enclosures: a mailed and a posted copy get paid twice."""

    def __init__(self, deliveries: Sequence[Delivery], company: Company) -> None:
        statements = [d.notice.pk for d in deliveries if d.notice and d.notice.kind == STATEMENT]
        enclosed = _enclosed(statements)
        own = {each.invoice_id for each in deliveries if each.invoice_id}
        invoices = load_invoices({*own, *(pk for _notice, pk in enclosed)})
        self._company, self._of_statement = company, defaultdict[Any, list[Invoice]](list)
        for notice, pk in enclosed:
            self._of_statement[notice].append(invoices[pk])
        for each in deliveries:
            if each.invoice_id:
                each.invoice = invoices[each.invoice_id]
        self._pdfs: dict[int, bytes] = {}
        with suppress(Exception):  # then each is tried alone, and only the one at fault fails
            self._pdfs = invoice_pdfs([invoices[pk] for pk in own], company)

    def attachments(self, delivery: Delivery, most: int | None = None) -> Attachments:
        """Stores every PDF. Of a statement that is too large, only its sheet is attached."""
        wants_bills = not delivery.customer or delivery.customer.mail_pdfs
        files, size, count = list[Enclosure](), 0, 0
        for each in self.enclosures(delivery):
            if wants_bills or not each.is_a_bill:
                size, count = size + len(each.pdf), count + 1
                files += [each] if size <= MOST_ATTACHED else []
        are_too_many = len(files[:most]) < count
        return Attachments(files[:1] if are_too_many else files, are_too_many)

    def enclosures(self, delivery: Delivery) -> Iterator[Enclosure]:
        if invoices := self._of_statement.get(delivery.notice_id):
            yield Enclosure(statement_name(invoices), statement_pdf(invoices))
            yield from with_pdfs(invoices, self._company)
        elif invoice := delivery.invoice:
            pdf = self._pdfs.get(invoice.pk) or invoice_pdfs([invoice], self._company)[invoice.pk]
            yield Enclosure(pdf_name(invoice), pdf, invoice)
        if delivery.notice and (other := delivery.notice.enclosure):
            yield Enclosure(PurePosixPath(other.path).name, read_pdf(other), is_a_bill=False)


def with_pdfs(invoices: Iterable[Invoice], company: Company) -> Iterator[Enclosure]:
    for some in batched(invoices, PDFS_AT_ONCE):
        pdfs = invoice_pdfs(some, company)
        yield from (Enclosure(pdf_name(each), pdfs[each.pk], each) for each in some)


def invoices_on(statement: int) -> list[Invoice]:
    invoices = load_invoices(ids := [pk for _notice, pk in _enclosed([statement])])
    return [invoices[pk] for pk in ids]


def _enclosed(statements: Ids) -> list[tuple[Any, Any]]:
    own = Delivery.objects.filter(notice__among=statements, status=Delivery.Status.ENCLOSED)
    return list(own.order_by("invoice").values_list("notice", "invoice"))
