"""PDFs as the product makes them, beside WeasyPrint alone and Typst."""

import json
import subprocess
import time
from collections.abc import Callable
from datetime import date
from io import StringIO
from pathlib import Path
from typing import Any
from unittest.mock import patch

import typst
from django.conf import settings
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.utils import translation

from billing.collecting.printing.batches import make_pdf, waiting_for_print
from billing.contracts.company.models import Company
from billing.documents.breakdown import load_invoices
from billing.documents.delivery import outbox
from billing.documents.delivery.models import Delivery, PrintBatch
from billing.documents.delivery.tasks import send_deliveries
from billing.documents.invoice import invoice_sheet
from billing.documents.typesetting import filling
from billing.documents.typesetting.sheets import Sheet
from billing.invoicing.models import Invoice
from billing.toolkit import clock
from portal.demo.fill import fill
from portal.demo.stand_in_server import StandInServer
from portal.demo.stripe_stand_in import StandIn

INVOICES, WHOLE_ONE_IN = 500, 25


def one_invoice() -> dict[str, float]:
    """CPU from the fields to the bytes. Each way first sets as many other invoices, untimed."""
    ids = Invoice.objects.order_by("-pk").values_list("pk", flat=True)[: 2 * INVOICES]
    company = Company.current()
    with translation.override("ja"):
        sheets = [invoice_sheet(each, company) for each in load_invoices([*ids]).values()]
    ways: dict[str, tuple[Callable[[Sheet], object], int]] = {
        "baseline, WeasyPrint alone": (filling.set_whole, WHOLE_ONE_IN),
        "baseline, Typst": (_typst(), 1),
        "Tanebi": (filling.sheet_pdf, 1),
    }
    found = {}
    for name, (make, step) in ways.items():
        for some in sheets[:INVOICES:step], sheets[INVOICES::step]:
            started = time.process_time()
            for sheet in some:
                make(sheet)
            found[name] = 1000 * (time.process_time() - started) / len(some)
    return found


def _typst() -> Callable[[Sheet], object]:
    """One compiler is kept, with only the fonts that it needs, and writes no tags."""
    font = subprocess.check_output(["fc-match", "--format=%{file}", "BIZ UDPGothic"], text=True)
    source = str(Path(__file__).with_name("invoice.typ"))
    make: Any = typst.Compiler
    compiler = make(source, font_paths=[Path(font).parent], ignore_system_fonts=True)
    return lambda sheet: compiler.compile(
        sys_inputs={"invoice": json.dumps({**sheet.fixed, **sheet.fields})}, pdf_tags=False
    )


def _weasyprint_alone() -> Any:
    return patch.object(filling, "filled", lambda sheet: None)


def deliver_whole(count: int) -> float:
    """Mails a second, after a first that loads the fonts."""
    first, *ids = outbox.pending().values_list("pk", flat=True)[:count]
    with _weasyprint_alone():
        send_deliveries(delivery_ids=[first])
        started = time.perf_counter()
        return send_deliveries(delivery_ids=ids)["sent"] / (time.perf_counter() - started)


def letters_whole(count: int) -> tuple[float, float]:
    """Letters a second, and KB a letter. They are the first, whose invoices were set whole."""
    ids = [*waiting_for_print().order_by("pk").values_list("pk", flat=True)[: count // 5]]
    batch = PrintBatch.objects.create(day=date.min)
    Delivery.objects.filter(pk__in=ids).update(print_batch=batch)
    with _weasyprint_alone():
        started = time.perf_counter()
        made = make_pdf(batch)
    rate = made.letters / (time.perf_counter() - started)
    return rate, default_storage.size(made.path) / made.letters / 1000


def letters_waiting() -> int:
    return waiting_for_print().count()


def of_the_demo() -> tuple[int, int]:
    """How many of its invoices and letters are filled, and how many are set whole."""
    call_command("migrate", verbosity=0)
    call_command("demo", empty=True, verbosity=0, stderr=StringIO(), stdout=StringIO())
    for name, value in StandInServer(StandIn()).settings.items():
        setattr(settings, name, value)
    Company.objects.update(shows_barcode=True)
    fill(clock.today())
    filling.ways.clear()
    company, deliveries = Company.current(), Delivery.objects.exclude(customer=None)
    with translation.override("ja"):
        for each in load_invoices([*Invoice.objects.values_list("pk", flat=True)]).values():
            filling.filled(invoice_sheet(each, company))
    batch = PrintBatch.objects.create(day=clock.today())
    deliveries.filter(by_post=True).update(print_batch=batch)
    with patch("billing.collecting.printing.batches.Envelopes.enclosures", lambda *_: ()):
        make_pdf(batch)
    return filling.ways["filled"], filling.ways["whole"]
