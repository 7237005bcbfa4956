"""The work that is waiting for staff."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.core.cache import cache
from django.db.models import Model, QuerySet
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.models import Application, Procedure
from billing import models
from billing.admin.invoicing.invoices import failed_collections
from billing.admin.toolkit.base import admin_url
from billing.collecting.arrears.cases import open_cases
from billing.collecting.partners import handover
from billing.collecting.payments import unmatched
from billing.collecting.printing.batches import waiting_for_print
from billing.documents.delivery import outbox
from billing.issuing.run.due import due_to_be_invoiced
from billing.receivables.payments.requests import still_to_ask
from billing.rules.basics.dates import month_of
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method
from billing.toolkit import background, clock

LARGE_FROM_INVOICES = 20_000
FRESH_SECONDS, KEPT_SECONDS = 120, 30 * 60
READS_ALL_HISTORY = (
    models.BillRun,
    models.DebitBatch,
    models.Invoice,
    models.PartnerBatch,
    models.PrintBatch,
)


class Work(NamedTuple):
    label: StrOrPromise
    model: type[Model]
    page: str  # after the address of the model's list
    how_many: Callable[[], int]


def work_waiting(user: Any) -> list[tuple[StrOrPromise, str, int | None]]:
    """Label, address and count, for the lists that this clerk may see. None is still counting."""
    everything = list(_all_work(user, clock.today()))
    is_large = models.Invoice.objects.filter(number=LARGE_FROM_INVOICES).exists()
    slow = {
        n: work for n, work in enumerate(everything) if is_large and work.model in READS_ALL_HISTORY
    }
    counted = _counted_meanwhile(slow) if slow else {}
    return [
        (
            work.label,
            admin_url(work.model, "changelist") + work.page,
            counted.get(place) if place in slow else work.how_many(),
        )
        for place, work in enumerate(everything)
        if user.has_perm(f"{work.model._meta.app_label}.view_{work.model._meta.model_name}")
    ]


def _counted_meanwhile(slow: dict[int, Work]) -> dict[int, int]:
    """These take seconds, so the page shows the last counts while a thread makes new ones."""

    def count() -> None:
        cache.set("today", {n: work.how_many() for n, work in slow.items()}, KEPT_SECONDS)

    if cache.add("today-is-fresh", True, FRESH_SECONDS):
        background.in_thread(count)
    return dict(cache.get("today", {}))


def _company_faults() -> int:
    try:
        models.Company.issuer()
    except BillingError:
        return 1
    return 0


def _all_work(user: Any, today: date) -> Iterator[Work]:
    def listed(label: StrOrPromise, rows: QuerySet[Any], query: str = "") -> Work:
        return Work(label, rows.model, query and f"?{query}", rows.count)

    holds, overdue = (
        models.Hold.objects.filter(resolved_on=None),
        models.Hold.Reason.OVERDUE_READING,
    )
    others = ",".join(reason for reason in models.Hold.Reason.values if reason != overdue)
    coming = [month_of(today), month_of(today, 1)]
    yield Work(_("Company details to enter or correct"), models.Company, "", _company_faults)
    yield listed(_("Applications to decide"), Application.objects.filter(status="referred"))
    yield listed(
        _("Procedures to decide"),
        Procedure.objects.filter(status="waiting"),
        "status__exact=waiting",
    )
    for kind, label in (("question", _("Questions to answer")), ("refund", _("Refunds asked for"))):
        arranged = Procedure.objects.filter(status="scheduled", kind=kind)
        yield listed(label, arranged, f"status__exact=scheduled&kind__exact={kind}")
    yield listed(
        _("Payment methods to set up"), models.PaymentMethod.objects.filter(starts_on=None)
    )
    yield listed(
        _("Held readings and other held items"),
        holds.exclude(reason=overdue),
        f"reason__in={others}",
    )
    yield listed(_("Missing readings"), holds.filter(reason=overdue), f"reason__exact={overdue}")
    yield Work(
        _("Fuel prices not entered, of this month and next"),
        models.FuelPrice,
        "",
        lambda: len(coming) - models.FuelPrice.objects.filter(month__in=coming).count(),
    )
    yield Work(
        _("Contracts due to be invoiced"),
        models.BillRun,
        "",
        lambda: due_to_be_invoiced(today).count(),
    )
    yield listed(_("Mail to send"), outbox.pending(), "status__exact=pending")
    yield listed(_("Failed mail"), outbox.failing(), "trouble=yes")
    yield Work(_("Letters to print"), models.PrintBatch, "", waiting_for_print().count)
    yield Work(
        _("Debits to send to the bank"), models.DebitBatch, "", still_to_ask(Method.DEBIT).count
    )
    yield Work(
        _("Debit results to import"),
        models.DebitBatch,
        "",
        models.Debit.objects.filter(request__status="open", request__day__lt=today).count,
    )
    yield Work(
        _("Bills to hand to partners"),
        models.PartnerBatch,
        "",
        lambda: sum(handover.waiting_for(bill).count() for bill in models.PartnerBatch.Bill),
    )
    yield listed(
        _("Failed debits and cards, still unpaid"),
        failed_collections(models.Invoice.objects.all()),
        "state=failed",
    )
    yield listed(_("Unmatched money"), unmatched.waiting())
    yield listed(
        _("Cut-offs to approve"), open_cases().filter(stage="listed"), "stage__exact=listed"
    )
    yield listed(
        _("Waiting for a second person"),
        models.Approval.objects.filter(status="waiting", permission__in=user.get_all_permissions()),
    )
