"""Records as facts what format 1 only implied. No amount changes: `run_daily` reviews each account."""

from collections import Counter, defaultdict
from datetime import date
from itertools import pairwise
from typing import Any

from django.db import migrations
from django.db.models import F, Sum

BATCH = 2000


def post_on_the_day(apps: Any, schema_editor: Any) -> None:
    for name in ("LedgerEntry", "Payment"):
        apps.get_model("billing", name).objects.update(posted_on=F("day"))
    by_correction = apps.get_model("billing", "WriteOff").objects.filter(
        amount__lt=0, reason="請求の訂正"
    )
    by_correction.update(is_derived=True)


def record_debts(apps: Any, schema_editor: Any) -> None:
    Allocation, Debt, Invoice, Line = (
        apps.get_model("billing", name) for name in ("Allocation", "Debt", "Invoice", "InvoiceLine")
    )
    in_order, last = Invoice.objects.defer("issuer", "recipient", "details").order_by("pk"), 0
    while invoices := list(in_order.filter(pk__gt=last)[:BATCH]):
        own, last = {"invoice__gt": last, "invoice__lte": invoices[-1].pk}, invoices[-1].pk
        lines = defaultdict(list)
        for line in Line.objects.filter(**own).order_by("invoice_id", "position"):
            lines[line.invoice_id].append(line)
        met, at_issue = Counter[int](), Counter[int]()
        allocations = Allocation.objects.filter(**own).values_list("invoice", "at_issue")
        for pk, is_at_issue, amount in allocations.annotate(Sum("amount")):
            met[pk] += amount
            at_issue[pk] += amount * is_at_issue
        Debt.objects.bulk_create(
            Debt(
                left=max(each.total - met[each.pk], 0),
                credit_applied=at_issue[each.pk],
                **debt_of(each, lines[each.pk]),
            )
            for each in invoices
        )


def debt_of(invoice: Any, lines: list[Any]) -> dict[str, Any]:
    parts: dict[str, int] = {}
    for line in lines:
        parts[line.kind] = parts.get(line.kind, 0) + line.amount
    gas = next((line for line in lines if line.kind in ("gas", "adjustment")), lines[0])
    has_slip = invoice.payment_method == "slip" and not invoice.collected_with
    return {
        "id": invoice.pk,
        "invoice_id": invoice.pk,
        "follows_id": invoice.corrects_id or invoice.succeeds_id,
        "customer_id": invoice.customer_id,
        "contract_id": invoice.contract_id,
        "edition_id": invoice.edition_id,
        "reference": f"{invoice.number:08d}",
        "day": invoice.issued_on,
        "posted_on": invoice.issued_on,
        "due_on": invoice.due_on,
        "amount": invoice.total,
        "parts": parts,
        "tax_percent": gas.tax_percent,
        "is_collected_by_us": not has_slip,
        "slip_fee": parts.get("handling_fee", 0) if has_slip and "gas" in parts else 0,
        "bearing_left": 0,
    }


def record_transfers(apps: Any, schema_editor: Any) -> None:
    """A contract's holders are its invoices' addressees, in the order that they first appear."""
    Contract, Invoice, Transfer = (
        apps.get_model("billing", n) for n in ("Contract", "Invoice", "Transfer")
    )
    passed_on = Invoice.objects.exclude(customer=F("contract__customer")).values("contract")
    for contract in Contract.objects.filter(pk__in=passed_on).order_by("pk"):
        invoices, since = Invoice.objects.filter(contract=contract), dict[int, date]()
        for customer, issued_on in invoices.order_by("number").values_list("customer", "issued_on"):
            since.setdefault(customer, issued_on)
        first_billed = since.pop(contract.customer_id, None)
        since[contract.customer_id] = contract.accepted_on or first_billed or date.min
        balances = invoices.filter(lines__kind="succession", corrects=None, succeeds=None)
        day = date.min
        for former, successor in pairwise(since):
            day = max(day, since[former], since[successor])
            Transfer.objects.create(
                contract=contract,
                former_id=former,
                successor_id=successor,
                day=day,
                takes_credit=balances.filter(customer=former, total__gt=0).exists()
                or not Contract.objects.filter(customer=former).exists(),
            )


def record_failures(apps: Any, schema_editor: Any) -> None:
    """Each one that cost anything sent a notice with a slip, or took back a discount."""
    Delivery, Extra, Failure, Request = (
        apps.get_model("billing", name)
        for name in ("Delivery", "Extra", "Failure", "PaymentRequest")
    )
    told, recorded = (
        Delivery.objects.filter(notice__kind="collection_failed", slip__isnull=False),
        set[int](),
    )
    for delivery in told.select_related("notice", "slip", "invoice").order_by("pk"):
        asked = {delivery.slip.invoice_id, *delivery.slip.also_covers.values_list("pk", flat=True)}
        debts = asked - {delivery.invoice_id} - recorded
        fees = delivery.invoice.lines.order_by("position") if delivery.invoice else ()
        if debts:
            recorded |= debts
            Failure.objects.create(
                contract_id=delivery.notice.contract_id,
                day=delivery.notice.day,
                debts=sorted(debts),
                by_debit=Request.objects.filter(
                    invoice__in=debts, channel="debit", status="failed"
                ).exists(),
                fees=[
                    (line.kind, line.description, line.amount, line.tax_percent) for line in fees
                ],
                is_told=True,
            )
    for extra in Extra.objects.filter(kind="debit_clawback", about__isnull=False).order_by("pk"):
        if extra.about_id not in recorded:
            recorded.add(extra.about_id)
            Failure.objects.create(
                contract_id=extra.contract_id,
                day=extra.day,
                debts=[extra.about_id],
                by_debit=True,
                is_told=True,
            )


def attribute_reductions(apps: Any, schema_editor: Any) -> None:
    """A negative row came off the bill that it corrects, or else off the latest one handed over."""
    Item, Payment = (apps.get_model("billing", name) for name in ("PartnerItem", "Payment"))
    for row in Item.objects.filter(amount__lt=0).select_related("invoice", "batch"):
        earlier = Item.objects.filter(
            invoice__customer=row.invoice.customer_id,
            batch__bill=row.batch.bill,
            batch__lt=row.batch_id,
            amount__gt=0,
        )
        collected = Payment.objects.filter(customer=row.invoice.customer_id, day__lte=row.batch.day)
        corrected = earlier.filter(pk=row.invoice.corrects_id).exclude(
            reference__in=collected.values("reference")
        )
        row.reduces = corrected.first() or earlier.order_by("pk").last()
        row.save(update_fields=["reduces"])


def mark_for_review(apps: Any, schema_editor: Any) -> None:
    Invoice, Payment, State, Transfer = (
        apps.get_model("billing", name)
        for name in ("Invoice", "Payment", "AccountState", "Transfer")
    )
    customers = {*Transfer.objects.values_list("successor", flat=True)}
    for model in (Invoice, Payment):
        customers.update(model.objects.values_list("customer", flat=True).distinct())
    State.objects.bulk_create(
        (
            State(customer_id=pk, cleared_until=date.max, credit=[], is_reviewed=False)
            for pk in sorted(customers)
        ),
        batch_size=BATCH,
    )


class Migration(migrations.Migration):
    dependencies = [("billing", "0004_debts_and_closed_months")]

    operations = [
        migrations.RunPython(post_on_the_day),
        migrations.RunPython(record_debts),
        migrations.RunPython(record_transfers),
        migrations.RunPython(record_failures),
        migrations.RunPython(attribute_reductions),
        migrations.RunPython(mark_for_review),
    ]
