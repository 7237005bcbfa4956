"""The bank's answer: payments for the debits that went through, and slips for the rest."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import IO

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.debits import zengin
from billing.collecting.debits.models import RESULT_LABELS, Debit
from billing.collecting.debits.outdated import close_reports
from billing.collecting.methods.choosing import stop_using
from billing.contracts.models import Contract, PaymentMethod, lock_customers
from billing.issuing.accounts.receiving import receive_for
from billing.issuing.rebilling import rebill_failed, rebill_without_account
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.models import Payment, PaymentRequest, Source
from billing.receivables.payments.requests import close_requests
from billing.rules.errors import BillingError
from billing.toolkit.batches import batched
from billing.toolkit.tables.errors import FileError
from billing.toolkit.wording import describe

BATCH_RECORDS = 500
LARGEST_FILE_BYTES = (zengin.MOST_RECORDS + 3) * (zengin.RECORD_BYTES + 2)
STOPPED_BY_US = "8"
ACCOUNT_IS_GONE = ("2", "4")
FAULTS_LISTED = 20

Answer = tuple[int, str, zengin.Record]  # the record's number, its header's MMDD, the record


@dataclass
class Results:
    paid: int = 0
    amount: int = 0
    failed: int = 0
    unchanged: int = 0
    ahead: int = 0  # answered before their debit day


def import_results(file: IO[bytes], today: date, *, dry_run: bool = False) -> Results:
    """All records or none. One that is stored already counts as unchanged."""
    content = file.read(LARGEST_FILE_BYTES + 1)
    if len(content) > LARGEST_FILE_BYTES:
        raise FileError(_("This is too large to be a Zengin debit file."))
    answers = [
        (number, group.header["month_and_day"], record)
        for group in zengin.read_results(content)
        for number, record in group.debits.items()
    ]
    results, faults = Results(), list[BillingError]()
    failed: dict[Contract, list[Debit]] = defaultdict(list)
    with transaction.atomic():
        for batch in batched(answers, BATCH_RECORDS):
            new = list(_take(batch, results, faults))
            results.ahead += sum(debit.batch.day > today for debit in new)
            Debit.objects.bulk_update(new, ["result"])
            receive_for([(_payment(d), [d.request]) for d in new if d.result == zengin.PAID], today)
            for debit in (each for each in new if each.result != zengin.PAID):
                failed[debit.request.invoice.contract].append(debit)
        if faults:
            listed = " ".join(map(describe, faults[:FAULTS_LISTED]))
            message = _("Bad records: %(count)s. Nothing was stored. %(faults)s")
            raise FileError(message, count=len(faults), faults=listed)
        for contract, debits in failed.items():
            _follow_up(contract, debits, today)
        close_reports(today)
        transaction.set_rollback(dry_run)
    return results


def _take(batch: list[Answer], results: Results, faults: list[BillingError]) -> Iterator[Debit]:
    """Yield the debits that these records answer for the first time."""
    wanted = Debit.objects.filter(
        pk__in=[int(record["reference"][8:]) for _number, _day, record in batch]
    )
    lock_customers(wanted.values_list("request__invoice__customer", flat=True))
    loaded = wanted.select_related("batch", "request__invoice__contract__customer")
    debits = {debit.reference: debit for debit in loaded}
    for number, month_and_day, record in batch:
        debit, result = debits.get(record["reference"]), record["result"].strip() or "?"
        if debit is None:
            faults.append(
                BillingError(_("Record %(number)s is in no request of ours."), number=number)
            )
        elif fault := _mismatch(debit, month_and_day, int(record["amount"]), result):
            faults.append(BillingError(fault, number=number, invoice=debit.request.invoice))
        elif debit.result:
            results.unchanged += 1
        else:
            debit.result = result
            results.paid += result == zengin.PAID
            results.amount += debit.request.amount if result == zengin.PAID else 0
            results.failed += result != zengin.PAID
            yield debit


def _mismatch(debit: Debit, month_and_day: str, amount: int, result: str) -> str:
    if amount != debit.request.amount:
        return _("Record %(number)s: we asked for another amount for invoice %(invoice)s.")
    if month_and_day != f"{debit.batch.day:%m%d}":
        return _("Record %(number)s: we asked for invoice %(invoice)s on another day.")
    if debit.result not in ("", result):
        return _("Record %(number)s: another result is stored for invoice %(invoice)s.")
    return ""


def _payment(debit: Debit) -> Payment:
    return Payment(
        customer_id=debit.request.invoice.customer_id,
        day=debit.batch.day,
        amount=debit.request.amount,
        reference=f"debit:{debit.reference}",
        source=Source.DEBIT,
    )


def _follow_up(contract: Contract, debits: list[Debit], today: date) -> None:
    # A request that staff withdrew may be in a later file by now, which decides the matter.
    debits = [each for each in debits if each.request.status == PaymentRequest.Status.OPEN]
    stopped = [each.request for each in debits if each.result == STOPPED_BY_US]
    close_requests(stopped, PaymentRequest.Status.WITHDRAWN)
    refused = [each for each in debits if each.result != STOPPED_BY_US]
    if not refused:
        return
    for debit in refused:
        if debit.result not in RESULT_LABELS:
            message = _(
                "The bank gave the unknown result %(code)s for invoice %(invoice)s. "
                "It is treated as unpaid. Ask the bank, and waive any fee that is not due."
            )
            values = {"code": debit.result, "invoice": debit.request.invoice}
            report(contract.pk, Hold.Reason.PAYMENT, today, message, **values)
    gone = {each.method_id for each in refused if each.result in ACCOUNT_IS_GONE}
    for method in PaymentMethod.objects.filter(pk__in=gone):
        stop_using(method, today)
    cause = RESULT_LABELS.get(refused[0].result, RESULT_LABELS["9"])
    rebill_failed(
        contract, [each.request for each in refused], today, cause, method_ended=bool(gone)
    )
    if gone:
        rebill_without_account(Contract.objects.filter(pk=contract.pk), today)
