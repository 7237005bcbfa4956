"""Refunds as a Zengin transfer file (総合振込, type 21)."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop as _

from billing.collecting.lost import models as lost
from billing.collecting.payments.adjusting import refund
from billing.collecting.refunds.models import RefundBatch, RefundTransfer
from billing.contracts.company.models import Company
from billing.contracts.keys import ERASED
from billing.contracts.models import Customer, PaymentMethod
from billing.receivables.payments.models import Refund
from billing.rules.basics.dates import next_banking_day
from billing.rules.errors import BillingError
from billing.toolkit.banks.kana import bank_kana
from billing.toolkit.banks.records import PLACE, Field, place, zengin_file

FILE_TYPE, BY_WIRE, OTHER_ACCOUNT = "21", "7", "9"
DATA = (
    *PLACE,
    Field("clearing_house", 4),
    Field("account_type", 1),
    Field("account_number", 7),
    Field("holder", 30, is_number=False),
    Field("amount", 10),
    Field("new_code", 1),
    Field("reference", 10),
    Field("second_reference", 10),
    Field("way", 1),
)


@transaction.atomic
def refund_by_transfer(
    customer: Customer, amount: int, day: date, reason: str, account: PaymentMethod
) -> RefundTransfer:
    return send_to(refund(customer, amount, day, reason), account)


def send_to(booked: Refund, account: PaymentMethod) -> RefundTransfer:
    """In place of any account that it had."""
    return RefundTransfer.objects.update_or_create(pk=booked.pk, defaults=as_sent(account))[0]


def as_sent(account: PaymentMethod) -> dict[str, str]:
    """The account as a transfer file has it."""
    is_for_tax = account.account_type == PaymentMethod.AccountType.TAX_RESERVE  # it has no code
    return {
        "bank_code": account.bank_code,
        "branch_code": account.branch_code,
        "account_type": OTHER_ACCOUNT if is_for_tax else account.account_type,
        "account_number": account.account_number,
        "account_holder": bank_kana(account.account_holder),
    }


def waiting() -> QuerySet[RefundTransfer]:
    return RefundTransfer.objects.filter(batch=None)


@transaction.atomic
def next_batch(day: date, held: Iterable[Any] = ()) -> RefundBatch | None:
    """Each refund goes into one file, once its id is not `held`. None if nothing waits."""
    company = Company.issuer()
    if not (company.has_bank_account and company.transfer_client_code):
        raise BillingError(
            _("Enter the company's bank account and its client code for transfers in the admin.")
        )
    if lost.waiting().filter(kind=lost.LostItem.Kind.REFUND).exists():  # it may be one that waits
        raise BillingError(_("First book the refunds under Items sent after a backup."))
    day = next_banking_day(day)
    header = company.bank_header(company.transfer_client_code, day)
    batch = RefundBatch.objects.create(day=day, header=header)
    if waiting().exclude(pk__in=held).exclude(account_number="").update(batch=batch):
        return batch
    batch.delete()
    return None


def transfer_file(batch: RefundBatch) -> bytes:
    if batch.transfers.filter(account_number="").exists():
        raise BillingError(ERASED, batch=batch)
    rows = [
        {
            **place(each.bank_code, each.branch_code),
            "account_type": each.account_type,
            "account_number": each.account_number,
            "holder": each.account_holder,
            "amount": each.refund.amount,
            "reference": each.pk,
            "way": BY_WIRE,
        }
        for each in batch.transfers.select_related("refund").order_by("pk")
    ]
    return zengin_file({"file_type": FILE_TYPE, **batch.header}, rows, DATA)
