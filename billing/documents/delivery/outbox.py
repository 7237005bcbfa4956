"""The life of an outbox row: queued, claimed by one sender at a time, then sent or put back."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.contracts.models import Contract
from billing.documents.delivery.models import Delivery, Notice
from billing.invoicing.drafts import Draft
from billing.invoicing.models import Invoice, LineKind
from billing.invoicing.slips.models import Slip
from billing.rules.sections.payment_terms import Method
from billing.toolkit import clock
from billing.toolkit.inserting import insert_rows
from billing.toolkit.lookups import Ids

CLAIM_LASTS = timedelta(minutes=5)  # after which a sender is taken to have crashed
FIRST_WAIT, TRIED_FOR = timedelta(minutes=2), timedelta(hours=17)
MOST_COUNTED = 30_000  # attempts that their column can hold
# A print batch may take the row while it is being mailed, so a sender writes only these.
MAIL_FIELDS = (
    "status",
    "attempts",
    "sent_to",
    "sent_at",
    "claimed_until",
    "retry_at",
    "failing_since",
    "last_error",
)


def queue_invoices(issued: Iterable[tuple[Invoice, Draft]], slips: Mapping[int, Slip]) -> None:
    slip_ids = {invoice: slip.pk for invoice, slip in slips.items()}
    rows = [
        (invoice.customer_id, invoice.pk, slip_ids.get(invoice.pk), gets_paper(draft))
        for invoice, draft in issued
    ]
    insert_rows(Delivery, ("customer", "invoice", "slip", "by_post"), rows)


def gets_paper(draft: Draft) -> bool:
    if draft.method is Method.CARRIER:
        return False  # the carrier's own bill tells them
    pays_us_by_slip = draft.method is Method.SLIP and not draft.collected_with
    contract = draft.contract
    is_final = draft.edition.notices.final_bill_on_paper and any(
        line.kind == LineKind.GAS and line.charge and line.charge.end == contract.end_date
        for line in draft.lines
    )
    return pays_us_by_slip or is_final or contract.paper_notice or not contract.customer.email


def pending() -> QuerySet[Delivery]:
    return Delivery.objects.filter(status=Delivery.Status.PENDING).order_by("pk")


def has_come() -> Q:
    """Leaves out what a mistyped year has dated after today, until staff have mended it."""
    invoices = Invoice.objects.filter(pk=OuterRef("invoice"), issued_on__gt=clock.today())
    notices = Notice.objects.filter(pk=OuterRef("notice"), day__gt=clock.today())
    return Q(~Exists(invoices), ~Exists(notices))


def in_turn() -> QuerySet[Delivery]:
    """The least tried go first, so that mail with a fault of its own holds up no other."""
    return pending().order_by("attempts", "pk")


def failing() -> QuerySet[Delivery]:
    """Given up on, or waiting for another attempt."""
    unsent = Delivery.objects.filter(status__in=(Delivery.Status.PENDING, Delivery.Status.FAILED))
    return unsent.exclude(last_error="")


def retry(deliveries: QuerySet[Delivery]) -> int:
    """Put unsent mail back in the queue, with its whole time for retries."""
    unsent = deliveries.exclude(status__in=(Delivery.Status.SENT, Delivery.Status.ENCLOSED))
    return unsent.update(
        status=Delivery.Status.PENDING, attempts=0, retry_at=None, failing_since=None
    )


def post_instead() -> int:
    """All that is waiting, and can go on paper."""
    waiting = pending().exclude(notice__kind="reading", by_post=False)
    waiting = waiting.exclude(customer=None, notice__addressee__isnull=True)
    return waiting.update(status=Delivery.Status.FAILED, retry_at=None)


def post_too(delivery: Delivery) -> None:
    if not (delivery.notice and delivery.notice.kind == "reading"):
        Delivery.objects.filter(pk=delivery.pk).update(by_post=True)


def call_back(contracts: Collection[Contract], kinds: Collection[str]) -> None:
    """Their notices of these kinds that have not left yet are neither mailed nor printed."""
    notices = Notice.objects.filter(contract__among={each.pk for each in contracts}, kind__in=kinds)
    own = Delivery.objects.filter(
        customer__among={each.customer_id for each in contracts},
        notice__among=[*notices.values_list("pk", flat=True)],  # a join walks every notice's mail
    )
    hold_back(own)


def hold_back(own: QuerySet[Delivery]) -> None:
    """Those of them that have not left yet are neither mailed nor printed."""
    is_unsent = Q(status__in=(Delivery.Status.PENDING, Delivery.Status.FAILED))
    own.filter(is_unsent).update(status=Delivery.Status.CANCELLED, retry_at=None)
    own.filter(by_post=True, print_batch=None).update(by_post=False)


@transaction.atomic
def claim(ids: Ids, now: datetime) -> list[Delivery]:
    """Those of them that are waiting, and that no other sender has."""
    unclaimed = pending().filter(Q(claimed_until=None) | Q(claimed_until__lt=now), pk__among=ids)
    unclaimed = unclaimed.filter(has_come())
    ours = list(unclaimed.select_for_update(skip_locked=True).values_list("pk", flat=True))
    claimed = Delivery.objects.filter(pk__among=ours)
    claimed.update(claimed_until=now + CLAIM_LASTS)
    return list(claimed.select_related("customer", "notice").order_by("attempts", "pk"))


def release(deliveries: Iterable[Delivery]) -> None:
    Delivery.objects.filter(pk__among=[each.pk for each in deliveries]).update(claimed_until=None)


def record_done(delivery: Delivery, address: str, now: datetime) -> None:
    delivery.status = Delivery.Status.SENT if address else Delivery.Status.NO_ADDRESS
    delivery.sent_to, delivery.sent_at = address, now if address else None
    delivery.claimed_until = delivery.retry_at = None  # a report may yet need `failing_since`
    delivery.last_error = ""
    delivery.attempts += 1
    delivery.save(update_fields=MAIL_FIELDS)


def put_back(delivery: Delivery, cause: str, now: datetime, *, for_good: bool) -> None:
    """The wait doubles, and it is given up by the clock, however often it was tried."""
    since = delivery.failing_since = delivery.failing_since or now
    gives_up = for_good or now >= since + TRIED_FOR
    delivery.status = Delivery.Status.FAILED if gives_up else Delivery.Status.PENDING
    next_try = min(now + (now - since) + FIRST_WAIT, since + TRIED_FOR)
    delivery.retry_at = None if gives_up else next_try
    delivery.attempts = min(delivery.attempts, MOST_COUNTED)
    delivery.claimed_until, delivery.last_error = None, cause
    delivery.save(update_fields=MAIL_FIELDS)
