"""What the demo's bank, stores and partners would send back, and when its households pay."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from billing.collecting.partners.models import PartnerItem
from billing.invoicing.models import Invoice
from billing.invoicing.slips.models import Slip
from billing.receivables.payments.balances import open_invoices
from billing.rules.sections.payment_terms import Method
from billing.toolkit.banks.records import ENCODING, RECORD_BYTES
from portal.demo.files import Row, customer_number
from portal.demo.households import HOUSEHOLDS

STOPPED_PAYING = timedelta(days=85)
LATE_BY = timedelta(days=24)
BANKS_FEE = 440
HABITS = {customer_number(place): h.habit for place, h in enumerate(HOUSEHOLDS, start=1)}


def bank_result(request: bytes, codes: Mapping[int, str]) -> bytes:
    """Answer a request: everything is paid, but for `codes`, keyed by place among the debits."""
    header, *debits, trailer, end = request.decode(ENCODING).splitlines()
    debits = [f"{d[:111]}{codes.get(place, '0')}{d[112:]}" for place, d in enumerate(debits)]
    paid = [int(debit[80:90]) for debit in debits if debit[111] == "0"]
    failed = [int(debit[80:90]) for debit in debits if debit[111] != "0"]
    totals = "".join(f"{len(each):06}{sum(each):012}" for each in (paid, failed))
    records = (header, *debits, (trailer[:19] + totals).ljust(RECORD_BYTES), end)
    return "".join(f"{record}\r\n" for record in records).encode(ENCODING)


def habit(invoice: Invoice) -> str:
    return HABITS[invoice.recipient["customer_number"]]


def slips_paid(before: date, today: date) -> Iterator[Row]:
    unpaid = open_invoices().filter(payment_method=Method.SLIP).values("pk")
    for slip in Slip.objects.filter(invoice__in=unpaid, reissue=0).select_related("invoice"):
        paid_on, own = slip.due_on, habit(slip.invoice)
        if own == "late" and slip.due_on.month % 3 == 0:
            paid_on += LATE_BY
        is_left = own == "bounced" or (own == "unpaid" and paid_on > today - STOPPED_PAYING)
        if paid_on < before and not is_left:
            yield {
                "kind": "02",
                "date": paid_on,
                "time": "1230",
                "barcode": f"EAN{slip.barcode}",
                "amount": slip.amount,
                "chain_name": "見本マート",
                "store": "1",
            }


def partner_payments(before: date) -> Iterator[Row]:
    due = open_invoices().filter(due_on__lt=before).values("pk")
    for item in PartnerItem.objects.filter(invoice__in=due).select_related("invoice", "batch"):
        yield {
            "customer_number": item.invoice.recipient["customer_number"],
            "date": item.invoice.due_on,
            "amount": item.amount,
            "reference": f"{item.batch.bill}-{item.invoice}",
        }


def bank_statement(today: date) -> bytes:
    """One transfer, less the bank's fee, so that it waits for a clerk with a suggestion."""
    bill = next(each for each in open_invoices().order_by("pk") if habit(each) == "unpaid")
    row = f"{today - timedelta(days=3)},{bill.customer.name_kana},{bill.left - BANKS_FEE},"
    return f"日付,摘要,入金金額,出金金額\n{row}\n".encode()


def transfers(today: date) -> Iterator[Row]:
    day = today - timedelta(days=3)
    for number, own in HABITS.items():
        if own == "overpaid":
            yield {"customer_number": number, "date": day, "amount": 20_000, "reference": "DEMO-2"}
