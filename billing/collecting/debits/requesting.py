"""Asking the bank for what is due by direct debit."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.utils.translation import gettext_noop as _

from billing.collecting.debits import zengin
from billing.collecting.debits.models import Debit, DebitBatch
from billing.collecting.debits.outdated import close_reports
from billing.collecting.lost.models import LostItem, is_in_doubt
from billing.contracts.company.models import Company
from billing.contracts.keys import ERASED
from billing.contracts.locking import lock_customers
from billing.contracts.models import PaymentMethod
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import is_paused
from billing.receivables.payments.balances import OpenInvoice
from billing.receivables.payments.models import PaymentRequest
from billing.receivables.payments.requests import close_requests, open_requests, still_to_ask
from billing.rules.basics.dates import next_banking_day
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method
from billing.toolkit.banks.japan_post import PostAccount
from billing.toolkit.banks.kana import bank_kana
from billing.toolkit.banks.records import place
from billing.toolkit.batches import batched
from billing.toolkit.inserting import insert_rows

BATCH_INVOICES = 500


@dataclass
class Requested:
    batch: DebitBatch  # not saved if there was nothing to ask for
    count: int = 0
    amount: int = 0
    left_out: list[Invoice] = field(default_factory=list)  # no account that the bank can take


def to_debit(due_by: date) -> QuerySet[OpenInvoice]:
    due = still_to_ask(Method.DEBIT).filter(debt__due_on__lte=due_by, issued_on__lte=due_by)
    return due.filter(~is_paused(due_by), ~is_in_doubt(LostItem.Kind.DEBIT))


def empty_batch(due_by: date) -> DebitBatch:
    """Not saved."""
    company = Company.issuer()
    if not (company.has_bank_account and company.debit_client_code):
        raise BillingError(
            _("Enter the company's bank account, kana name and debit client code in the admin.")
        )
    day = next_banking_day(due_by)
    header = company.bank_header(company.debit_client_code, day)
    return DebitBatch(day=day, header=header | {"japan_post_branch": company.japan_post_branch})


@transaction.atomic
def request_debits(due_by: date, *, dry_run: bool = False) -> Requested:
    done = Requested(empty_batch(due_by))
    day = done.batch.day
    if not dry_run:
        lock_customers(to_debit(due_by).values_list("customer", flat=True))
    due = to_debit(due_by).annotate(is_on_a_statement=Q(details__has_key="statement"))
    leaders: dict[object, int] = {}
    for invoices in batched(list(due.only("number", "customer", "contract")), BATCH_INVOICES):
        accounts = _accounts({invoice.contract_id for invoice in invoices}, day)
        done.left_out += [each for each in invoices if each.contract_id not in accounts]
        askable = [each for each in invoices if each.contract_id in accounts]
        records = [_record_key(each, accounts[each.contract_id][0]) for each in askable]
        done.count += len({*records} - leaders.keys())
        done.amount += sum(invoice.left for invoice in askable)
        if dry_run:
            leaders |= dict.fromkeys(records, 0)
        elif askable:
            done.batch.save()
            requests = open_requests(askable, PaymentRequest.Channel.DEBIT, day)
            rows = []
            for request, record in zip(requests, records, strict=True):
                method, new_code = accounts[request.invoice.contract_id]
                accounts[method.contract_id] = method, Debit.NewCode.USUAL.value  # new only once
                leader = leaders.setdefault(record, request.pk)
                goes_with = None if leader == request.pk else leader
                rows.append((request.pk, done.batch.pk, method.pk, new_code, goes_with))
            insert_rows(Debit, ("request", "batch", "method", "new_code", "goes_with"), rows)
    return done


def _record_key(invoice: Any, method: PaymentMethod) -> object:
    """The same for invoices that are debited as one sum."""
    account = method.bank_code, method.branch_code, method.account_type, method.account_number
    return (invoice.customer_id, account) if invoice.is_on_a_statement else invoice.pk


def _accounts(contract_ids: Collection[int], day: date) -> dict[int, tuple[PaymentMethod, str]]:
    """Each contract's latest account, with the code that tells the bank if it is new."""
    sent = Debit.objects.exclude(request__status=PaymentRequest.Status.WITHDRAWN)
    methods = PaymentMethod.objects.filter(
        contract__among=contract_ids, kind=Method.DEBIT, starts_on__lte=day
    ).annotate(was_sent=Exists(sent.filter(method=OuterRef("pk"))))
    latest, debited = {}, set()
    for method in methods.order_by("starts_on"):
        code = (
            Debit.NewCode.ACCOUNT_CHANGED if method.contract_id in debited else Debit.NewCode.FIRST
        )
        if method.was_sent:
            code = Debit.NewCode.USUAL
            debited.add(method.contract_id)
        latest[method.contract_id] = method, code.value
    return {pk: (method, code) for pk, (method, code) in latest.items() if _can_debit(method)}


def _can_debit(method: PaymentMethod) -> bool:
    try:
        return bool(method.is_usable and method.account_number and bank_kana(method.account_holder))
    except BillingError:
        return False


def asked_in(batch: DebitBatch) -> QuerySet[Debit]:
    debits = Debit.objects.filter(batch_id=batch.pk or 0)
    return debits.exclude(request__status=PaymentRequest.Status.WITHDRAWN, result="")


def request_file(batch: DebitBatch) -> bytes:
    asked = asked_in(batch)
    if asked.filter(method__account_number="").exists():
        raise BillingError(ERASED, batch=batch)
    others = asked.exclude(goes_with=None).values_list("goes_with")
    more = dict(others.annotate(Sum("request__amount")))
    leaders = asked.filter(goes_with=None).select_related("request", "method").order_by("pk")
    records = [_record(debit, more.get(debit.pk, 0), batch) for debit in leaders.iterator()]
    return zengin.request_file(batch.header, records)


def _record(debit: Debit, more: int, batch: DebitBatch) -> dict[str, object]:
    method = debit.method
    branch = {}
    if method.post_number and batch.header["japan_post_branch"] == Company.PostBranch.SYMBOL:
        account = PostAccount(*method.post_number.split("-"))
        branch = {"branch_code": account.symbol_branch, "branch_name": ""}
    return {
        **place(method.bank_code, method.branch_code),
        **branch,
        "account_type": method.account_type,
        "account_number": method.account_number,
        "holder": bank_kana(method.account_holder),
        "amount": debit.request.amount + int(more),
        "new_code": debit.new_code,
        "reference": debit.reference,
    }


@transaction.atomic
def withdraw_batch(batch: DebitBatch, day: date) -> int:
    """For a file that never reached the bank. Its invoices go into the next request."""
    batch.locked()
    requests = PaymentRequest.objects.filter(debit__batch=batch)
    waiting = still_to_ask(Method.DEBIT).values_list("customer", flat=True)  # it may be remade
    lock_customers({*requests.values_list("invoice__customer", flat=True), *waiting})
    still_open = list(requests.filter(status=PaymentRequest.Status.OPEN))
    for some in batched(still_open, BATCH_INVOICES):
        close_requests(some, PaymentRequest.Status.WITHDRAWN)
    close_reports(day)
    return len(still_open)
