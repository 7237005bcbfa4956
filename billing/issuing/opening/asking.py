"""Asking for the old system's bills: by a slip, or with word that we will collect them."""

from datetime import date
from itertools import groupby

from django.db import transaction
from django.db.models import Exists, OuterRef

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.documents.delivery.models import Notice
from billing.documents.delivery.notices import Message, notify_all
from billing.guards import OLD_BILLS_FROM
from billing.invoicing.slips.issuing import Asked
from billing.invoicing.slips.models import Slip
from billing.issuing.rebilling import more_slips
from billing.receivables.payments.balances import is_ours_to_collect, open_invoices
from billing.rules.sections.payment_terms import Method
from billing.toolkit.batches import batched

BATCH_CUSTOMERS = 500
TO_BE_COLLECTED = "old_bill_to_be_collected"


def send_first_slips(day: date) -> int:
    """For old bills that are ours to ask for and not yet due. An overdue one gets a reminder."""
    joint = Slip.also_covers.through.objects.filter(invoice=OuterRef("pk"))
    waiting = open_invoices().filter(
        ~Exists(Slip.objects.filter(invoice=OuterRef("pk"))),
        ~Exists(joint),
        opening__due_on__gte=day,
        opening__is_to_collect=True,
        payment_method=Method.SLIP,
        issued_on__lte=day,
    )
    company, count = Company.issuer(), 0
    for some in batched(sorted({*waiting.values_list("customer", flat=True)}), BATCH_CUSTOMERS):
        with transaction.atomic():
            lock_customers(some)
            bills = waiting.filter(customer__among=some).select_related("contract__customer")
            in_order = bills.order_by("contract", "due_on", "number")
            asked = [
                Asked({bill: bill.left for bill in own}, due_on)
                for (_pk, due_on), own in groupby(in_order, lambda b: (b.contract_id, b.due_on))
            ]
            notify_all(
                Message(slip.invoice.contract, "old_bill", day, {"amounts": each.amounts}, slip)
                for each, slip in zip(asked, more_slips(asked, company, day), strict=True)
            )
            count += len(asked)
    return count


def tell_of_collections(day: date) -> int:
    """Once for each contract whose old bills we are to debit or charge."""
    told = Notice.objects.filter(contract=OuterRef("contract"), kind=TO_BE_COLLECTED)
    waiting = open_invoices().filter(
        is_ours_to_collect(), ~Exists(told), number__gte=OLD_BILLS_FROM, issued_on__lte=day
    )
    count = 0
    for some in batched(sorted({*waiting.values_list("customer", flat=True)}), BATCH_CUSTOMERS):
        with transaction.atomic():
            lock_customers(some)
            bills = waiting.filter(customer__among=some).select_related("contract__customer")
            by_contract = groupby(bills.order_by("contract", "number"), lambda b: b.contract)
            messages = (
                Message(contract, TO_BE_COLLECTED, day, {"bills": [*own]})
                for contract, own in by_contract
            )
            count += len(notify_all(messages))
    return count
