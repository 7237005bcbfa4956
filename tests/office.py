"""A billing office for tests, which works through the commands as an operator would.

Expected amounts in these tests are model-labelled: worked out from the terms, never taken from
the code. Unless a test says otherwise, fuel prices are at the base price, so that the tables
apply unadjusted. In the Tokyo area:

    table A (to 20 m³)     759 + 145.31 a m³
    table B (to 80 m³)   1,056 + 130.46
    table C (to 200 m³)  1,232 + 128.26
    table D (to 500 m³)  1,892 + 124.96
"""

import csv
import json
from contextlib import nullcontext, suppress
from datetime import date
from io import StringIO
from unittest.mock import patch

import pypdfium2
from django.core.management import CommandError, call_command
from django.utils import timezone

from billing.collecting.arrears import chasing
from billing.documents.archive import invoice_pdf
from billing.invoicing.models import own_invoices, unbilled_extras
from billing.issuing.corrections.correcting import Scope, correct
from billing.metering.holds.recording import REPORTS
from billing.models import Company, Contract, Customer, FuelPrice, Hold, Invoice, Notice, Payment
from billing.receivables.ledger.balances import amount_owed
from portal.demo.households import COMPANY
from portal.demo.outside import bank_result

AT_BASE_PRICE = 57_110  # x (0.9479 + 0.0546) = 57,250
LOOK_AHEAD = ("export_debits", "export_refunds", "import_reading_days", "import_point_facts")

BANK_ACCOUNT = {
    "bank_code": "0005",
    "branch_code": "001",
    "account_type": "1",
    "account_number": "7654321",
    "account_holder": "みほん しょうじ",
}
TYPED_ACCOUNT = {
    "bank": "0001",
    "branch": "001",
    "account_number": "1234567",
    "account_holder": "みほん はなこ",
}
DOCOMO, CI, BUSINESS = "docomo-tokyo-general", "ci-tokyo-general", "tokyogas-tokyo-business"


def on(day):
    return date.fromisoformat(_full(day))


def not_before(day):
    """Sets the clock forward to that day, if it has not come."""
    if day <= timezone.localdate():
        return nullcontext()
    return patch.object(timezone, "localdate", lambda *args: day)


def chase(day):
    with not_before(day):
        return chasing.chase(day)


def supply_point(place=1):
    return f"001{place:014d}"


def contract_row(place=1, **changes):
    return {
        "customer_number": f"1{place:010d}",
        "name": "見本 花子",
        "name_kana": "ミホン ハナコ",
        "email": f"customer{place}@example.com",
        "postal_code": "105-0000",
        "address": "東京都港区見本1-2-3",
        "supply_point": supply_point(place),
        "plan": "tokyogas-tokyo-general",
        "start_date": "2026-01-11",
        "start_kind": "switch",
        "start_reading": 1000,
        "payment_method": "card",
    } | changes


def pdf_pages(content):
    return [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(content)]


class Office:
    def __init__(self, folder):
        self.folder, self._days_in_file = folder, []
        self.company = Company.objects.create(**COMPANY)
        FuelPrice.objects.bulk_create(
            FuelPrice(month=date(year, month, 1), lng=AT_BASE_PRICE, lpg=AT_BASE_PRICE)
            for year in (2025, 2026, 2027)
            for month in range(1, 13)
        )

    def command(self, *arguments, waits=True):
        """Returns standard output. Standard error is kept in `messages`, even on failure.

        If its `--date`, or a `date` in its file, has not come, it `waits` and is run on that day.
        """
        out, err, words = StringIO(), StringIO(), [*map(str, arguments)]
        try:
            with not_before(self._day_of(words) if waits else date.min):
                call_command(*words, stdout=out, stderr=err)
        except CommandError as error:
            error.add_note(err.getvalue())
            raise
        finally:
            self.messages = err.getvalue()
        return out.getvalue()

    def _day_of(self, words):
        if words[0] in LOOK_AHEAD:
            return date.min
        named = [words[words.index("--date") + 1]] if "--date" in words[:-1] else []
        named += self._days_in_file if str(self.folder / "table.csv") in words else []
        days = [date.min]
        for text in named:
            with suppress(ValueError):
                days.append(date.fromisoformat(text))
        return max(days)

    def file(self, rows):
        path = self.folder / "table.csv"
        self._days_in_file = [str(row.get("date") or row.get("検針日")) for row in rows]
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
        return path

    def contract(self, place=1, **changes):
        self.command("import_contracts", self.file([contract_row(place, **changes)]))
        return Contract.objects.filter(supply_point=supply_point(place)).latest("start_date")

    def read(self, script, *flags, place=1):
        """Import readings written as "02-10 1030, 03-10 -, 03-20 1070 move_out". Default 2026."""
        rows = []
        for entry in script.split(","):
            day, value, kind, meter = [*entry.split(), "", ""][:4]
            rows.append(
                {
                    "supply_point": supply_point(place),
                    "date": _full(day),
                    "reading": value,
                    "kind": kind,
                    "meter": meter,
                }
            )
        self.command("import_readings", self.file(rows), *flags)

    def pay(self, day, amount, reference=None, place=1):
        row = {"customer_number": f"1{place:010d}", "date": _full(day), "amount": amount}
        reference = reference or f"P{Payment.objects.count() + 1}"
        self.command("import_payments", self.file([row | {"reference": reference}]))

    def first_bill(self, plan="tokyogas-tokyo-general", method="slip", place=1, **changes):
        """30 m³ read on 10 February, invoiced as soon as the plan allows. The gas is 4,969 yen."""
        details = BANK_ACCOUNT if method == "debit" else {}
        self.contract(place, plan=plan, payment_method=method, carry_over="no", **details | changes)
        self.read("02-10 1030", place=place)
        [invoice] = self.bill({"docomo": "04-01", "ci": "03-01"}.get(plan.split("-")[0], "02-10"))
        return invoice

    def request_debits(self, day):
        path = self.folder / "request.txt"
        path.unlink(missing_ok=True)  # as an operator moves the last one away
        self.command("export_debits", "--date", _full(day), "--output", path)
        return path.read_bytes()

    def answer_debits(self, content, day):
        path = self.folder / "result.txt"
        path.write_bytes(content)
        self.command("import_debit_results", path, "--date", _full(day))

    def debit(self, day, *codes):
        """Request the debits due by `day`, and answer them with these codes, or as paid."""
        self.answer_debits(bank_result(self.request_debits(day), dict(enumerate(codes))), day)

    def rows(self, *arguments):
        return list(csv.DictReader(self.command(*arguments).removeprefix("\ufeff").splitlines()))

    def balances(self):
        return [invoice["balance"] for invoice in self.invoices()]

    def owed(self, place=1):
        return amount_owed(Customer.objects.get(number=f"1{place:010d}"))

    def unbilled(self):
        return list(unbilled_extras().order_by("pk").values_list("kind", "amount"))

    def notices(self):
        return [(f"{each.day:%m-%d}", each.kind) for each in Notice.objects.order_by("pk")]

    def bill(self, *days):
        """Run the billing on each day, check the books, and return the new invoices."""
        before = own_invoices().count()
        for day in days:
            self.command("run_billing", "--date", _full(day))
        messages = self.messages
        invoices = self.invoices()[before:]
        self.messages = messages
        return invoices

    def invoices(self):
        self.command("check_books")
        lines = self.command("export_invoices", "--format", "json").splitlines()
        return [json.loads(line) for line in lines]

    def pending_corrections(self):
        """How many invoices would come out otherwise if metered again from the very start."""
        scope = Scope(Customer.objects.all(), Contract.objects.all())
        return correct(scope, date(2027, 12, 31), "", dry_run=True).corrections

    def holds(self):
        return [
            (hold.reason, f"{hold.day:%m-%d}") for hold in Hold.objects.filter(resolved_on=None)
        ]

    def reports(self):
        return [hold for hold in self.holds() if hold[0] in REPORTS]

    def letters(self, day):
        """The text of all that waits for print, without white space."""
        paths = self.command("print_letters", "--date", _full(day), "--output", self.folder).split()
        pages = [page for path in paths for page in pdf_pages((self.folder / path).read_bytes())]
        return "".join("".join(pages).split())

    def pdf_text(self, number):
        """The text of a PDF that has exactly one page, without white space."""
        [page] = pdf_pages(invoice_pdf(Invoice.objects.get(number=int(number))))
        return "".join(page.split())


def _full(day):
    return day if len(day) == 10 else f"2026-{day}"


def lines(invoice):
    return [(line["kind"], line["amount"]) for line in invoice["lines"]]


def periods(invoices):
    """(first day, last day, m³, yen) of each gas line, without the years."""
    return [
        (line["start"][5:], line["end"][5:], line["usage"], line["amount"])
        for invoice in invoices
        for line in invoice["lines"]
        if line["kind"] == "gas"
    ]
