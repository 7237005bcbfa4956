"""Debits that were asked for after the backup that was restored. Each is known by its account."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop as _

from billing.collecting.debits import zengin
from billing.collecting.debits.models import Debit, DebitBatch
from billing.collecting.lost.bank_files import Accounts, Record, day_of, payer_of, read_sent
from billing.collecting.lost.models import LostItem, keep
from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.issuing.accounts.receiving import receive
from billing.receivables.payments.balances import open_invoices
from billing.receivables.payments.models import Payment, Source
from billing.rules.sections.payment_terms import Method
from billing.toolkit.restores import Restore
from billing.toolkit.tables.errors import FileError

KIND = LostItem.Kind.DEBIT
ANSWERED_WITHIN = timedelta(days=365)  # of a restore


class Bill(NamedTuple):
    pk: int
    left: int


def note_request(content: bytes, today: date) -> int:
    """Its contracts are in no new request until its result comes. Returns how many records."""
    records = read_sent(content, zengin.DATA, Company.issuer().debit_client_code)
    known = _known(records)
    for batch in DebitBatch.objects.filter(pk__in={int(each[:8]) for each in known}):
        batch.note_download()
    _items([each for each in records if each["reference"] not in known], Accounts(), today)
    return len(records)


def _known(records: Sequence[Record]) -> set[str]:
    ids = [int(each["reference"][8:]) for each in records]
    ours = {each.reference for each in Debit.objects.filter(request__among=ids)}
    return ours & {each["reference"] for each in records}


def _items(records: Sequence[Record], accounts: Accounts, today: date) -> dict[str, LostItem]:
    """By reference. Those that are new are stored."""
    own = LostItem.objects.filter(kind=KIND, reference__among=[r["reference"] for r in records])
    items, new = {each.reference: each for each in own}, []
    for record in records:
        if (reference := record["reference"]) not in items:
            facts = {"day": day_of(record, today), "payer": payer_of(record)}
            item = LostItem(kind=KIND, reference=reference, amount=int(record["amount"]), **facts)
            items[reference] = item
            new.append((item, accounts.candidates(record)))
    keep(new)
    return items


def lost_answers(groups: Sequence[zengin.Group]) -> dict[int, Record]:
    """By their place in the bank's result: the records of requests that a restore may have lost."""
    if not Restore.objects.filter(restored_at__gt=timezone.now() - ANSWERED_WITHIN).exists():
        return {}
    ours = Company.issuer().debit_client_code.zfill(10)
    records: dict[int, Record] = {
        number: {**record, "month_and_day": group.header["month_and_day"]}
        for group in groups
        if group.header["client_code"] == ours
        for number, record in group.debits.items()
    }
    known = _known([*records.values()])
    return {number: each for number, each in records.items() if each["reference"] not in known}


def take_answers(answers: dict[int, Record], today: date) -> list[Record]:
    """Book what was paid, and return those that are new. A bill that failed is asked for again."""
    accounts, new = Accounts(), []
    lock_customers({pk for each in answers.values() for pk in accounts.holders(each).values()})
    items = _items([*answers.values()], accounts, today)
    for number, record in answers.items():
        item = items[record["reference"]]
        stored = item.details.get("result")
        if item.amount != int(record["amount"]) or stored not in (None, record["result"]):
            message = _("Record %(number)s differs from an earlier file with the same reference.")
            raise FileError(message, number=number)
        if stored is None:
            item.day, item.settled_on = day_of(record, today), today
            item.details = {"result": record["result"]}
            new.append(record)
    paid = [each for each in new if each["result"] == zengin.PAID and int(each["amount"])]
    _book([(items[each["reference"]], accounts.holders(each)) for each in paid], today)
    changed = [items[each["reference"]] for each in new]
    LostItem.objects.bulk_update(changed, ["day", "settled_on", "details"], 500)
    return new


def _book(paid: Sequence[tuple[LostItem, dict[int, int]]], today: date) -> None:
    contracts = {contract for _item, holders in paid for contract in holders}
    due = open_invoices().filter(contract__among=contracts, payment_method=Method.DEBIT)
    bills: dict[int, list[Bill]] = defaultdict(list)  # by contract
    for each in due.order_by("pk"):
        bills[each.contract_id].append(Bill(each.pk, each.left))
    payments = []
    for item, holders in paid:
        alike = {c: b for c in holders for b in reversed(bills[c]) if b.left == item.amount}
        if len(customers := {holders[contract] for contract in alike or holders}) != 1:
            item.settled_on = None  # staff say whose it is
            continue
        payments.append(payment := _payment(item, customers.pop()))
        if alike:
            contract = min(alike, key=alike.__getitem__)
            bills[contract].remove(alike[contract])
            payment.meant_for = [alike[contract].pk]
    receive(payments, today)


@transaction.atomic
def credit(item: LostItem, customer: Customer, today: date) -> None:
    """For a debit that was paid from an account which is nobody's, or that of several customers."""
    lock_customers([customer.pk])
    item.settle(today)
    receive([_payment(item, customer.pk)], today)


def _payment(item: LostItem, customer: int) -> Payment:
    return Payment(
        customer_id=customer,
        day=item.day,
        amount=item.amount,
        reference=f"debit:{item.reference}",
        source=Source.DEBIT,
    )
