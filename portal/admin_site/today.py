"""The work that is waiting for staff."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.core.cache import cache
from django.db.models import Exists, Model, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.models import Application, Procedure
from billing import models
from billing.admin.invoicing.invoices import failed_collections
from billing.admin.toolkit.base import admin_url
from billing.admin.toolkit.task_pages import close_stale_approvals
from billing.collecting.arrears.cases import open_cases
from billing.collecting.cards import differences
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.lost import models as lost
from billing.collecting.partners import handover
from billing.collecting.payments import unmatched
from billing.collecting.printing.batches import waiting_for_print
from billing.collecting.refunds import paying
from billing.collecting.transfers import recalls
from billing.contracts.offering import months_without_prices, unused_records
from billing.documents.delivery import outbox
from billing.issuing.run.due import due_to_be_invoiced
from billing.office.misdated import finding as misdated
from billing.receivables.payments.models import Source
from billing.receivables.payments.requests import still_to_ask
from billing.rules.basics.dates import month_of
from billing.rules.errors import BillingError
from billing.rules.metering.readings import ReadingKind
from billing.rules.sections.payment_terms import Method
from billing.toolkit import background, clock
from portal.admin_site.checklist import may_see

LARGE_FROM_INVOICES = 20_000
FRESH_SECONDS, KEPT_SECONDS = 120, 30 * 60
ARE_SLOW = (
    "misdated",
    "running",
    "unread",
    "transfers",
    "due",
    "mail",
    "letters",
    "debits",
    "results",
    "partners",
    "failed",
    "failed_mail",
)


class Work(NamedTuple):
    label: StrOrPromise  # empty for a figure that only the month's checklist uses
    model: type[Model]
    page: str  # after the address of the model's list
    how_many: Callable[[], int]


def counts(user: Any) -> dict[str, int | None]:
    """None is still counting."""
    close_stale_approvals(user)
    everything = _all_work(user, clock.today())
    is_large = models.Invoice.objects.filter(pk__gte=LARGE_FROM_INVOICES).exists()
    slow = {name: everything[name] for name in ARE_SLOW if is_large}
    counted = _counted_meanwhile(slow) if slow else {}
    return {
        name: counted.get(name) if name in slow else work.how_many()
        for name, work in everything.items()
    }


def unused_lists() -> set[str]:
    """The names of the models that this company has no use for."""
    unused = unused_records()
    once_used: tuple[Any, ...] = (
        models.Restore,
        models.LostItem,
        models.StatementLine,
        models.StatementLayout,
    )
    unused |= {model._meta.model_name for model in once_used if not model.objects.exists()}
    if not (models.Reissue.objects.exists() or misdated.is_any(clock.today())):
        unused.add("reissue")
    if not (cards_are_taken() or models.CardDifference.objects.exists()):
        unused.add("carddifference")
    return unused


def work_waiting(
    user: Any, counted: Mapping[str, int | None], unused: set[str]
) -> list[tuple[StrOrPromise, str, int | None]]:
    """Label, address and count, for the lists that this clerk may see."""
    return [
        (work.label, admin_url(work.model, "changelist") + work.page, counted[name])
        for name, work in _all_work(user, clock.today()).items()
        if work.label and may_see(user, work.model) and work.model._meta.model_name not in unused
    ]


def _counted_meanwhile(slow: dict[str, Work]) -> dict[str, int]:
    """These take seconds, so the page shows the last counts while a thread makes new ones."""

    def count() -> None:
        cache.set("today", {name: work.how_many() for name, work in slow.items()}, KEPT_SECONDS)

    if cache.add("today-is-fresh", True, FRESH_SECONDS):
        background.in_thread(count)
    return dict(cache.get("today", {}))


def _company_faults() -> int:
    try:
        models.Company.issuer()
    except BillingError:
        return 1
    return 0


def _running(today: date) -> QuerySet[models.Contract]:
    supplied = models.Contract.objects.filter(start_reading__isnull=False, voided_on=None)
    return supplied.filter(end_date=None, start_date__lte=today)


def _unread(today: date) -> int:
    """One that began this month has its first reading next month, and a stopped one has none."""
    own = models.Reading.objects.filter(contract=OuterRef("pk"))
    last = Subquery(own.order_by("-day", "kind").values("kind")[:1])
    unread = _running(month_of(today)).filter(~Exists(own.filter(day__gte=month_of(today))))
    return unread.alias(last=Coalesce(last, Value(""))).exclude(last=ReadingKind.STOP).count()


def _has_transfers(since: date) -> bool:
    kinds: tuple[Any, ...] = (models.UnmatchedMoney, models.Payment)
    return any(k.objects.filter(day__gte=since, source=Source.TRANSFER).exists() for k in kinds)


def _all_work(user: Any, today: date) -> dict[str, Work]:
    def listed(label: StrOrPromise, model: Any, **conditions: Any) -> Work:
        query = urlencode(conditions)
        return Work(label, model, f"?{query}", lambda: model.objects.filter(**conditions).count())

    def held(reasons: list[str]) -> Callable[[], int]:
        return lambda: models.Hold.objects.filter(resolved_on=None, reason__in=reasons).count()

    def unwritten(label: StrOrPromise, model: Any) -> Work:
        return Work(label, model, "", lambda: model.unwritten().count())

    overdue = models.Hold.Reason.OVERDUE_READING.value
    others = [reason for reason in models.Hold.Reason.values if reason != overdue]
    coming = [month_of(today), month_of(today, 1)]
    return {
        "running": Work("", models.Contract, "", lambda: _running(today).count()),
        "unread": Work("", models.Contract, "", lambda: _unread(today)),
        "transfers": Work("", models.Payment, "", lambda: _has_transfers(month_of(today))),
        "company": Work(
            _("Company details to enter or correct"), models.Company, "", _company_faults
        ),
        "misdated": Work(
            _("Customers with records dated after today"),
            models.Reissue,
            "",
            lambda: len(misdated.customers(today)),
        ),
        "applications": listed(_("Applications to decide"), Application, status__exact="referred"),
        "procedures": listed(_("Procedures to decide"), Procedure, status__exact="waiting"),
        "questions": listed(
            _("Questions to answer"), Procedure, status__exact="scheduled", kind__exact="question"
        ),
        "refunds_asked": listed(
            _("Refunds asked for"), Procedure, status__exact="scheduled", kind__exact="refund"
        ),
        "methods": Work(
            _("Payment methods to set up"),
            models.PaymentMethod,
            "",
            lambda: models.PaymentMethod.objects.filter(starts_on=None).count(),
        ),
        "held": Work(
            _("Held readings and other held items"),
            models.Hold,
            f"?reason__in={','.join(others)}",
            held(others),
        ),
        "missing": Work(
            _("Missing readings"), models.Hold, f"?reason__exact={overdue}", held([overdue])
        ),
        "fuel": Work(
            _("Fuel prices not entered, of this month and next"),
            models.FuelPrice,
            "",
            lambda: len(months_without_prices(coming)),
        ),
        "due": Work(
            _("Contracts due to be invoiced"),
            models.BillRun,
            "",
            lambda: due_to_be_invoiced(today).count(),
        ),
        "mail": listed(_("Mail to send"), models.Delivery, status__exact="pending"),
        "failed_mail": Work(
            _("Failed mail"), models.Delivery, "?trouble=yes", lambda: outbox.failing().count()
        ),
        "letters": Work(
            _("Letters to print"), models.PrintBatch, "", lambda: waiting_for_print().count()
        ),
        "debits": Work(
            _("Debits to send to the bank"),
            models.DebitBatch,
            "",
            lambda: still_to_ask(Method.DEBIT).count(),
        ),
        "results": Work(
            _("Debit results to import"),
            models.DebitBatch,
            "",
            lambda: models.Debit.objects.filter(
                request__status="open", request__day__lt=today
            ).count(),
        ),
        "partners": Work(
            _("Bills to hand to partners"),
            models.PartnerBatch,
            "",
            lambda: sum(handover.waiting_for(bill).count() for bill in models.PartnerBatch.Bill),
        ),
        "failed": Work(
            _("Failed debits and cards, still unpaid"),
            models.Invoice,
            "?state=failed",
            lambda: failed_collections(models.Invoice.objects.all()).count(),
        ),
        "unmatched": Work(
            _("Unmatched money"), models.UnmatchedMoney, "", lambda: unmatched.waiting().count()
        ),
        "recalls": Work(
            _("Recalls and cancellations to answer"),
            models.StatementLine,
            "",
            lambda: recalls.waiting().count(),
        ),
        "refunds": Work(
            _("Refunds to send to the bank"),
            models.RefundBatch,
            "",
            lambda: paying.waiting().count(),
        ),
        "debit_files": unwritten(_("Debit requests made but not downloaded"), models.DebitBatch),
        "refund_files": unwritten(_("Refund files made but not downloaded"), models.RefundBatch),
        "partner_files": unwritten(_("Partner files made but not downloaded"), models.PartnerBatch),
        "point_files": unwritten(_("Point files made but not downloaded"), models.PointBatch),
        "stripe": Work(
            _("Differences with Stripe"),
            models.CardDifference,
            "",
            lambda: differences.waiting().count(),
        ),
        "lost": Work(
            _("Items sent after a backup"), models.LostItem, "", lambda: lost.waiting().count()
        ),
        "cut_offs": Work(
            _("Cut-offs to approve"),
            models.Arrears,
            "?stage__exact=listed",
            lambda: open_cases().filter(stage="listed").count(),
        ),
        "approvals": Work(
            _("Waiting for a second person"),
            models.Approval,
            "",
            lambda: models.Approval.objects.filter(
                status="waiting", permission__in=user.get_all_permissions()
            ).count(),
        ),
    }
