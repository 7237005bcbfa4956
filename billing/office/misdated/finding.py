"""What is dated after today, and whose it is."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.collecting.arrears.cases import open_cases
from billing.collecting.arrears.models import Arrears
from billing.documents.delivery.models import Notice
from billing.invoicing.models import Invoice
from billing.invoicing.reissues import stands
from billing.issuing.points.models import PointAward
from billing.receivables.ledger.models import LedgerEntry
from billing.receivables.payments.models import Payment

APOLOGY = "misdated"  # the notice that ends a contract's mending
STEPS = ("reminded_on", "first_notice_on", "second_notice_on")


def invoices(today: date) -> QuerySet[Invoice]:
    return Invoice.objects.filter(stands(), issued_on__gt=today)


def payments(today: date) -> QuerySet[Payment]:
    posted = LedgerEntry.objects.filter(posted_on__gt=today, event="payment")  # it has the index
    return Payment.objects.filter(pk__in=posted.values("event_id"), day__gt=today, reversal=None)


def notices(today: date) -> QuerySet[Notice]:
    later = Notice.objects.filter(contract=OuterRef("contract"), pk__gt=OuterRef("pk"))
    return Notice.objects.filter(
        ~Exists(later.filter(kind=APOLOGY)), day__gt=today, contract__isnull=False
    )


def cases(today: date) -> QuerySet[Arrears]:
    is_ahead = Q(*((f"{step}__gt", today) for step in STEPS), _connector=Q.OR)
    return open_cases().filter(is_ahead | Q(stage=Arrears.Stage.LISTED, cut_off_on__gt=today))


def awards(today: date) -> QuerySet[PointAward]:
    return PointAward.objects.filter(day__gt=today, batch=None)


def customers(today: date) -> list[int]:
    return sorted({pk for each in _owners(today) for pk in each})


def is_any(today: date) -> bool:
    return any(each.exists() for each in _owners(today))


def _owners(today: date) -> tuple[QuerySet[Any, Any], ...]:
    return (
        invoices(today).values_list("customer", flat=True),
        payments(today).values_list("customer", flat=True),
        notices(today).values_list("contract__customer", flat=True),
        cases(today).values_list("contract__customer", flat=True),
        awards(today).values_list("charge__contract__customer", flat=True),
    )


def warnings(today: date) -> Iterator[str]:
    if count := len(customers(today)):
        yield (
            f"Warning: customers with invoices, payments or notices dated after today: {count:,}. "
            "If this computer's clock is right, bring them to today under Mistyped dates in the "
            "admin, at /admin/billing/reissue/."
        )
