"""Telling customers of a change of terms."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from accounts.procedures.models import Announcement
from billing.contracts.company.models import Company
from billing.contracts.models import Contract, ContractPlan
from billing.documents.delivery.notices import Message, notify_all
from billing.rules.contracts.leaving import last_day_to_object
from billing.tariffs.names import latest_editions
from billing.toolkit.batches import batched

BATCH_CONTRACTS = 500


def affected(plans: Collection[str], effective_on: date) -> QuerySet[Contract]:
    """Contracts that will be on one of the plans that day, or that start on one later."""
    replaced = ContractPlan.objects.filter(
        contract=OuterRef("contract"),
        starts_on__gt=OuterRef("starts_on"),
        starts_on__lte=effective_on,
    )
    rows = ContractPlan.objects.filter(~Exists(replaced), contract=OuterRef("pk"), plan__in=plans)
    return Contract.objects.filter(Exists(rows), voided_on=None).exclude(end_date__lt=effective_on)


def days_to_object(plans: Collection[str], effective_on: date) -> dict[str, date]:
    """For those whose terms let a customer leave before new terms start: the last day to say so."""
    editions = latest_editions()
    days = {plan: last_day_to_object(editions[plan].notices, effective_on) for plan in plans}
    return {plan: day for plan, day in days.items() if day}


@transaction.atomic
def announce(announcement: Announcement, plans: Collection[str]) -> int:
    announcement.save()
    context = {"announcement": announcement, "company": Company.issuer()}
    ids = list(
        affected(plans, announcement.effective_on).order_by("pk").values_list("pk", flat=True)
    )
    object_by = {
        pk: day
        for plan, day in days_to_object(plans, announcement.effective_on).items()
        for pk in affected([plan], announcement.effective_on).values_list("pk", flat=True)
    }
    for batch in batched(ids, BATCH_CONTRACTS):
        announcement.contracts.add(*batch)
        contracts = Contract.objects.filter(pk__in=batch).select_related("customer").order_by("pk")
        notify_all(
            Message(
                c,
                "announcement",
                announcement.sent_on,
                context | {"object_by": object_by.get(c.pk)},
            )
            for c in contracts
        )
    return len(ids)
