"""The bank's answer: payments for the debits that went through, and slips for the rest."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import IO

from django.db.models import Q
from django.utils.translation import gettext_noop as _

from billing.collecting.debits import lost, zengin
from billing.collecting.debits.models import RESULT_LABELS, Debit
from billing.collecting.debits.outdated import close_reports
from billing.collecting.methods.choosing import stop_using
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, PaymentMethod
from billing.issuing.accounts.receiving import receive_for
from billing.issuing.rebilling import rebill_failed, rebill_without_account
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.models import Payment, PaymentRequest, Source
from billing.receivables.payments.requests import close_requests
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.banks.records import RECORD_BYTES
from billing.toolkit.batches import batched
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.rehearsing import all_or_none
from billing.toolkit.tables.errors import FileError
from billing.toolkit.wording import describe

BATCH_RECORDS = 500
LARGEST_FILE_BYTES = (zengin.MOST_RECORDS + 3) * (RECORD_BYTES + 2)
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


@retry_deadlocks
def import_results(file: IO[bytes], today: date, *, dry_run: bool = False) -> Results:
    """All records or none. One that is stored already counts as unchanged."""
    file.seek(0)
    content = file.read(LARGEST_FILE_BYTES + 1)
    if len(content) > LARGEST_FILE_BYTES:
        raise FileError(_("This is too large to be a Zengin debit file."))
    groups = zengin.read_results(content)
    forgotten = lost.lost_answers(groups)
    answers = [
        (number, group.header["month_and_day"], record)
        for group in groups
        for number, record in group.debits.items()
        if number not in forgotten
    ]
    results, faults = Results(), list[BillingError]()
    failed: dict[int, list[Debit]] = defaultdict(list)
    with all_or_none(dry_run=dry_run, rows=len(answers)):
        answered = Debit.objects.filter(request__among=_request_ids(answers))
        lock_customers(answered.values_list("request__invoice__customer", flat=True))
        for batch in batched(answers, BATCH_RECORDS):
            new = list(_take(batch, results, faults))
            if new:  # a dry run may be as of a later day
                clock.require_come(max(own[0].batch.day for own in new), max(today, clock.today()))
            results.ahead += sum(own[0].batch.day > today for own in new)
            for result in {own[0].result for own in new}:
                alike = [debit.pk for own in new for debit in own if debit.result == result]
                Debit.objects.filter(request__among=alike).update(result=result)
            paid = [own for own in new if own[0].result == zengin.PAID]
            receive_for([(_payment(own), [debit.request for debit in own]) for own in paid], today)
            for debit in (debit for own in new for debit in own if debit.result != zengin.PAID):
                failed[debit.request.invoice.contract_id].append(debit)
        if faults:
            listed = " ".join(map(describe, faults[:FAULTS_LISTED]))
            message = _("Bad records: %(count)s. Nothing was stored. %(faults)s")
            raise FileError(message, count=len(faults), faults=listed)
        for contract in (
            Contract.objects.filter(pk__among=failed).select_related("customer").order_by("pk")
        ):
            _follow_up(contract, failed[contract.pk], today)
        if forgotten:
            news = lost.take_answers(forgotten, today)
            sums = [int(each["amount"]) for each in news if each["result"] == zengin.PAID]
            results.paid, results.amount = results.paid + len(sums), results.amount + sum(sums)
            results.failed += len(news) - len(sums)
            results.unchanged += len(forgotten) - len(news)
        close_reports(today)
    return results


def _request_ids(answers: list[Answer]) -> list[int]:
    return [int(record["reference"][8:]) for _number, _day, record in answers]


def _take(
    batch: list[Answer], results: Results, faults: list[BillingError]
) -> Iterator[list[Debit]]:
    """Yield the debits of each record that is answered for the first time."""
    ids = _request_ids(batch)
    wanted = Debit.objects.filter(Q(request__among=ids) | Q(goes_with__among=ids))
    unused = (f"request__invoice__{name}" for name in ("issuer", "recipient", "details"))
    loaded = wanted.select_related("request__invoice").prefetch_related("batch").defer(*unused)
    records: dict[int, list[Debit]] = defaultdict(list)
    for debit in loaded.order_by("pk"):
        records[debit.goes_with_id or debit.pk].append(debit)
    by_reference = {own[0].reference: own for own in records.values() if not own[0].goes_with_id}
    for number, month_and_day, record in batch:
        own, result = by_reference.get(record["reference"]), record["result"].strip() or "?"
        if own is None:
            faults.append(
                BillingError(_("Record %(number)s is in no request of ours."), number=number)
            )
        elif fault := _mismatch(own, month_and_day, int(record["amount"]), result):
            faults.append(BillingError(fault, number=number, invoice=own[0].request.invoice))
        elif own[0].result:
            results.unchanged += 1
        else:
            for debit in own:
                debit.result = result
            results.paid += result == zengin.PAID
            results.amount += _asked(own) if result == zengin.PAID else 0
            results.failed += result != zengin.PAID
            yield own


def _asked(debits: list[Debit]) -> int:
    return sum(debit.request.amount for debit in debits)


def _mismatch(debits: list[Debit], month_and_day: str, amount: int, result: str) -> str:
    if amount != _asked(debits):
        return _("Record %(number)s: we asked for another amount for invoice %(invoice)s.")
    if month_and_day != f"{debits[0].batch.day:%m%d}":
        return _("Record %(number)s: we asked for invoice %(invoice)s on another day.")
    if debits[0].result not in ("", result):
        return _("Record %(number)s: another result is stored for invoice %(invoice)s.")
    return ""


def _payment(debits: list[Debit]) -> Payment:
    return Payment(
        customer_id=debits[0].request.invoice.customer_id,
        day=debits[0].batch.day,
        amount=_asked(debits),
        reference=f"debit:{debits[0].reference}",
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
