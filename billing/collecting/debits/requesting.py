"""Asking the bank for what is due by direct debit."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_noop as _

from billing.collecting.debits import zengin
from billing.collecting.debits.models import Debit, DebitBatch
from billing.collecting.debits.outdated import close_reports
from billing.contracts.company.models import Company
from billing.contracts.models import PaymentMethod, lock_customers
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import is_paused
from billing.receivables.payments.models import PaymentRequest
from billing.receivables.payments.requests import close_requests, open_requests, still_to_ask
from billing.rules.basics.dates import next_banking_day
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method
from billing.toolkit.banks import directory
from billing.toolkit.banks.japan_post import PostAccount
from billing.toolkit.banks.kana import bank_kana
from billing.toolkit.batches import batched

BATCH_INVOICES = 500


@dataclass
class Requested:
    batch: DebitBatch  # not saved if there was nothing to ask for
    count: int = 0
    amount: int = 0
    left_out: list[Invoice] = field(default_factory=list)  # no account that the bank can take


@transaction.atomic
def request_debits(due_by: date) -> Requested:
    company = Company.issuer()
    if not (company.has_bank_account and company.debit_client_code):
        raise BillingError(
            _("Enter the company's bank account, kana name and debit client code in the admin.")
        )
    day = next_banking_day(due_by)
    done = Requested(DebitBatch(day=day, header=_header(company, day)))
    due = still_to_ask(Method.DEBIT).filter(
        ~is_paused(due_by), due_on__lte=due_by, issued_on__lte=due_by
    )
    lock_customers(due.values_list("customer", flat=True))
    for invoices in batched(list(due.defer("issuer", "details")), BATCH_INVOICES):
        accounts = _accounts({invoice.contract_id for invoice in invoices}, day)
        done.left_out += [each for each in invoices if each.contract_id not in accounts]
        if askable := [each for each in invoices if each.contract_id in accounts]:
            done.batch.save()
            requests = open_requests(askable, PaymentRequest.Channel.DEBIT, day)
            Debit.objects.bulk_create(_debit(each, done.batch, accounts) for each in requests)
            done.count += len(requests)
            done.amount += sum(request.amount for request in requests)
    return done


def _header(company: Company, day: date) -> dict[str, str]:
    return {
        "client_code": company.debit_client_code,
        "client_name": bank_kana(company.name_kana),
        "month_and_day": f"{day:%m%d}",
        **_place(company.bank_code, company.branch_code),
        "account_type": company.account_type,
        "account_number": company.account_number,
        "japan_post_branch": company.japan_post_branch,
    }


def _place(bank_code: str, branch_code: str) -> dict[str, str]:
    bank, branch = directory.bank(bank_code), directory.branch(bank_code, branch_code)
    return {
        "bank_code": bank_code,
        "bank_name": directory.file_name(bank),
        "branch_code": branch_code,
        "branch_name": directory.file_name(branch),
    }


def _accounts(contract_ids: Collection[int], day: date) -> dict[int, tuple[PaymentMethod, str]]:
    """Each contract's latest account, with the code that tells the bank if it is new."""
    sent = Debit.objects.exclude(request__status=PaymentRequest.Status.WITHDRAWN)
    methods = PaymentMethod.objects.filter(
        contract__in=contract_ids, kind=Method.DEBIT, starts_on__lte=day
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


def _debit(
    request: PaymentRequest, batch: DebitBatch, accounts: dict[int, tuple[PaymentMethod, str]]
) -> Debit:
    method, new_code = accounts[request.invoice.contract_id]
    accounts[method.contract_id] = method, Debit.NewCode.USUAL  # an account is new only once
    return Debit(request=request, batch=batch, method=method, new_code=new_code)


def request_file(batch: DebitBatch) -> bytes:
    debits = Debit.objects.filter(batch_id=batch.pk or 0).select_related("request", "method")
    asked = debits.exclude(request__status=PaymentRequest.Status.WITHDRAWN, result="")
    records = [_record(debit, batch) for debit in asked.order_by("pk").iterator()]
    return zengin.request_file(batch.header, records)


def _record(debit: Debit, batch: DebitBatch) -> dict[str, object]:
    method = debit.method
    place = _place(method.bank_code, method.branch_code)
    if method.post_number and batch.header["japan_post_branch"] == Company.PostBranch.SYMBOL:
        account = PostAccount(*method.post_number.split("-"))
        place |= {"branch_code": account.symbol_branch, "branch_name": ""}
    return {
        **place,
        "account_type": method.account_type,
        "account_number": method.account_number,
        "holder": bank_kana(method.account_holder),
        "amount": debit.request.amount,
        "new_code": debit.new_code,
        "reference": debit.reference,
    }


@transaction.atomic
def withdraw_batch(batch: DebitBatch, day: date) -> int:
    """For a file that never reached the bank. Its invoices go into the next request."""
    requests = PaymentRequest.objects.filter(debit__batch=batch)
    lock_customers(requests.values_list("invoice__customer", flat=True))
    still_open = list(requests.filter(status=PaymentRequest.Status.OPEN))
    for some in batched(still_open, BATCH_INVOICES):
        close_requests(some, PaymentRequest.Status.WITHDRAWN)
    close_reports(day)
    return len(still_open)


@transaction.atomic
def remake_batch(batch: DebitBatch, day: date) -> Requested:
    """Withdraw it, and ask for what is owed now on the same debit day."""
    if not withdraw_batch(batch, day):
        raise BillingError(_("No debit in this request awaits its result."))
    return request_debits(batch.day)
