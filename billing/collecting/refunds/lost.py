"""Refunds that were sent to the bank after the backup that was restored."""

from contextlib import suppress
from datetime import date

from django.db import transaction

from billing.collecting.lost.bank_files import (
    Accounts,
    Record,
    account_key,
    day_of,
    holder_of,
    payer_of,
    read_sent,
)
from billing.collecting.lost.models import LostItem, keep
from billing.collecting.payments.adjusting import refund
from billing.collecting.refunds import paying
from billing.collecting.refunds.models import RefundBatch, RefundTransfer
from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.rules.errors import BillingError

KIND = LostItem.Kind.REFUND
REASON = "復元前に振込済み"


def note_file(content: bytes, today: date) -> int:
    """Those that still wait count as sent. One booked since is booked again, or waits for staff."""
    company = Company.issuer()
    records = read_sent(content, paying.DATA, company.transfer_client_code)
    transfers = RefundTransfer.objects.in_bulk([int(each["reference"]) for each in records])
    sent, unknown = [], []
    for record in records:
        transfer = transfers.get(int(record["reference"]))
        if transfer and _is_the_same(transfer, record):
            sent.append(transfer.pk)
        else:
            unknown.append(record)
    for batch in RefundBatch.unwritten().filter(transfers__in=sent).distinct():
        batch.transfers.exclude(pk__in=sent).update(batch=None)  # it was made again without them
        batch.note_download()
    if (unsent := paying.waiting().filter(pk__in=sent)).exists():
        day = day_of(records[0], today)
        header = company.bank_header(company.transfer_client_code, day)
        unsent.update(batch=(batch := RefundBatch.objects.create(day=day, header=header)))
        batch.note_download()
    if unknown:
        _keep(unknown, today)
    return len(records)


def _is_the_same(transfer: RefundTransfer, record: Record) -> bool:
    ours = account_key(transfer.bank_code, transfer.branch_code, transfer.account_number)
    theirs = account_key(record["bank_code"], record["branch_code"], record["account_number"])
    # Its account may have been corrected since.
    is_same_payee = ours == theirs or transfer.account_holder == holder_of(record)
    return is_same_payee and transfer.refund.amount == int(record["amount"])


def _keep(records: list[Record], today: date) -> None:
    accounts = Accounts()
    lock_customers({pk for each in records for pk in accounts.holders(each).values()})
    for record in records:
        holders, amount = accounts.holders(record), int(record["amount"])
        # Without its day, which changes when a file is made again.
        reference = f"{int(record['reference'])}-{amount}-{record['account_number'][-3:]}"
        if LostItem.objects.filter(kind=KIND, reference=reference).exists():
            continue
        facts = {"day": day_of(record, today), "payer": payer_of(record), "amount": amount}
        keep(
            [
                (
                    item := LostItem(kind=KIND, reference=reference, **facts),
                    accounts.candidates(record),
                )
            ]
        )
        if len(customers := {*holders.values()}) == 1:
            with suppress(BillingError):  # the credit is lost too, so it waits for staff
                book(item, Customer.objects.get(pk=customers.pop()), today)


@transaction.atomic
def book(item: LostItem, customer: Customer, today: date) -> None:
    """It has been paid, so it goes into no file."""
    refund(customer, item.amount, today, REASON)
    item.settle(today)
