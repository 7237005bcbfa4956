"""Awarding points on invoiced gas, and handing them over to be granted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Min, Q, QuerySet

from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.invoicing.issuing import INVOICE_COUNTER
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Charge, Counter, live_charges, own_invoices
from billing.issuing.points.models import CONDITION_LABELS, PointAward, PointBatch, PointFacts
from billing.rules.basics.dates import ONE_DAY, end_of_month, month_of
from billing.rules.invoicing.points import (
    Standing,
    conditions,
    is_member,
    point_rate,
    points_on,
    standing_on,
)
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import batched
from billing.toolkit.tables.writer import Value

BATCH_CHARGES = 500
JUDGED_UP_TO = "points"  # a counter: every invoice up to this number has its award
HEADINGS = (
    "reference",
    "club_number",
    "customer_number",
    "invoice",
    "period_end",
    "percent",
    "points",
)


class Outlook(NamedTuple):
    percent: Decimal
    conditions: list[tuple[str, bool]]


def award_points(day: date, invoiced_by: date, *, only: Contract | None = None) -> int:
    """Judge, as of `day`, each charge invoiced by then that has no award. Returns the points."""
    book, total = PriceBook(), 0
    # Numbers are given in order, so one mark spares each day a search through all history.
    marks = dict(Counter.objects.values_list("name", "last"))
    since = own_invoices().filter(
        number__gt=marks.get(JUDGED_UP_TO, 0), number__lte=marks.get(INVOICE_COUNTER, 0)
    )
    if min(since.values_list("issued_on", flat=True).distinct(), default=date.max) > invoiced_by:
        return 0
    due = _unawarded(book).filter(line__invoice__in=since.filter(issued_on__lte=invoiced_by))
    if only:
        due = due.filter(contract=only)
    for ids in batched(list(due.values_list("pk", flat=True)), BATCH_CHARGES):
        with transaction.atomic():
            some = _unawarded(book).filter(pk__among=ids)
            lock_customers(some.values_list("contract__customer", flat=True))
            awards = PointAward.objects.bulk_create(_awards(list(some), book, day))
        total += sum(award.points for award in awards)
    if not only:
        later = since.filter(issued_on__gt=invoiced_by).aggregate(first=Min("number"))["first"]
        last = later - 1 if later else marks[INVOICE_COUNTER]
        Counter.objects.update_or_create(name=JUDGED_UP_TO, defaults={"last": last})
    return total


def award_months_ended(day: date) -> int:
    """Points are due by the end of the invoice month. Waiting until then lets its facts arrive."""
    month_end = day if day == end_of_month(day) else month_of(day) - ONE_DAY
    marks, seen = dict(Counter.objects.values_list("name", "last")), f"points {month_end}"
    if marks.get(seen, 0) == (last_invoice := marks.get(INVOICE_COUNTER, 0)):
        return 0  # nothing has been issued since that month was last looked at
    total = award_points(month_end, month_end)
    Counter.objects.update_or_create(name=seen, defaults={"last": last_invoice})
    return total


def expected_awards(contract: Contract, day: date) -> list[PointAward]:
    """What today's facts would give on the charges that await theirs. Not saved."""
    book = PriceBook()
    own = _unawarded(book).filter(contract=contract, line__invoice__customer=contract.customer_id)
    return _awards(list(own), book, day)


def outlook(contract: Contract, day: date) -> Outlook | None:
    """This month's rate and what it rests on. None if the plan earns no points."""
    rates = terms_of(contract).edition(day).points
    if not rates:
        return None
    history = [facts.as_rule() for facts in contract.point_facts.all()]
    met = {"member": is_member(history, day)} | {**conditions(history, day)}
    listed = [(str(label), met[name]) for name, label in CONDITION_LABELS.items()]
    return Outlook(point_rate(rates, history, day), listed)


def _unawarded(book: PriceBook) -> QuerySet[Charge]:
    with_points = [pk for pk, edition in book.editions.items() if edition.points]
    earning = Q(edition__in=with_points) | Q(replaces__award__isnull=False)
    charges = live_charges().filter(earning, award=None).defer("steps", "metering")
    return charges.select_related("line").order_by("pk")


def _awards(charges: Sequence[Charge], book: PriceBook, day: date) -> list[PointAward]:
    history: dict[int, list[Standing]] = defaultdict(list)
    for facts in PointFacts.objects.filter(contract__in={c.contract_id for c in charges}):
        history[facts.contract_id].append(facts.as_rule())
    awards = []
    for charge in charges:
        rates, earlier = book.editions[charge.edition_id].points, list(_earlier_awards(charge))
        if earlier:
            percent, club_number = earlier[0].percent, earlier[0].club_number
        else:
            percent = point_rate(rates, history[charge.contract_id], day)
            club_number = standing_on(history[charge.contract_id], day).club_number
        earned = points_on(charge.amount, charge.line.tax_percent, percent) if rates else 0
        points = earned - sum(award.points for award in earlier)
        awards.append(
            PointAward(
                charge=charge, day=day, club_number=club_number, percent=percent, points=points
            )
        )
    return awards


def _earlier_awards(charge: Charge) -> Iterator[PointAward]:
    while charge.replaces:
        charge = charge.replaces
        yield from PointAward.objects.filter(charge=charge)


@transaction.atomic
def hand_over_points(day: date) -> PointBatch | None:
    """Award all that is invoiced, and put the awards that are in no file yet into a new one."""
    award_months_ended(day)
    award_points(day, day)
    waiting = PointAward.objects.filter(batch=None, day__lte=day).exclude(points=0)
    batch = PointBatch.objects.create(day=day)
    if waiting.update(batch=batch):
        return batch
    batch.delete()
    return None


def batch_rows(batch: PointBatch) -> Iterator[list[Value]]:
    awards = batch.awards.select_related("charge__line__invoice").order_by("pk")
    for award in awards.iterator():
        invoice = award.charge.line.invoice
        yield [
            f"points-{award.pk}",
            award.club_number,
            invoice.recipient["customer_number"],
            str(invoice),
            award.charge.end,
            str(award.percent),
            award.points,
        ]
