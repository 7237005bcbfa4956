"""The plain ways of doing the work, and the same work as the product does it."""

import gc
import resource
import time
from itertools import islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

from django.contrib.staticfiles import finders

from benchmarks import population
from billing.contracts.company.models import Company
from billing.documents.archive import invoice_pdf
from billing.documents.invoice import invoice_html
from billing.invoicing.models import Invoice
from billing.issuing.run.billrun import bill_batch, id_ranges


def invoices_of_month(month: int) -> int:
    return Invoice.objects.filter(issued_on=population.run_day(month)).count()


def one_contract_a_transaction(month: int, contracts: int) -> float:
    """Invoices a second."""
    day, company, started = population.run_day(month), Company.issuer(), time.perf_counter()
    batches = (
        bill_batch(ids, company, day, dry_run=False) for ids in islice(id_ranges(day, 1), contracts)
    )
    return sum(batch.summary.invoices for batch in batches) / (time.perf_counter() - started)


def _as_weasyprint_comes(invoice: Invoice) -> None:
    """With the fonts loaded for each document and subset in Python. Nothing is stored."""
    from weasyprint import CSS, HTML
    from weasyprint.text.fonts import FontConfiguration

    css = Path(str(finders.find("billing/invoice.css"))).read_text("utf-8")
    with patch("weasyprint.pdf.fonts.harfbuzz_subset", None):
        fonts = FontConfiguration()
        sheet = CSS(string=css, font_config=fonts)
        HTML(string=invoice_html(invoice.pk)).write_pdf(stylesheets=[sheet], font_config=fonts)


def pdfs_side_by_side(count: int, after: int) -> list[float]:
    """PDFs a second, plain and as stored. They take turns, so that a busy machine slows both."""
    seconds = {_as_weasyprint_comes: 0.0, invoice_pdf: 0.0}
    first, *invoices = Invoice.objects.order_by("-pk")[after : after + count + 1]
    for make in seconds:
        make(first)
    gc.freeze()
    for invoice in invoices:
        for make in seconds:
            started = time.perf_counter()
            make(invoice)
            gc.collect()  # so that each pays for its own garbage
            seconds[make] += time.perf_counter() - started
    return [count / each for each in seconds.values()]


def pdfs_as_stored(count: int) -> dict[str, Any]:
    """From the database to storage, as the outbox makes them."""
    import weasyprint  # noqa: F401 (importing it is not timed)

    sizes, peaks, started = [], [], time.perf_counter()
    for invoice in Invoice.objects.order_by("-pk")[:count]:
        sizes.append(len(invoice_pdf(invoice)))
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return {
        "rate": count / (time.perf_counter() - started),
        "largest": max(sizes),
        "growth": peaks[-1] / peaks[count // 10] - 1,
    }
