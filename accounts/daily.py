"""The part of a day's work that is about applications and procedures. Billing's follows it."""

from collections.abc import Iterator
from datetime import date

from django.contrib.sessions.backends.db import SessionStore
from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone
from django.utils.translation import gettext

from accounts.applying.draft import forget_old_drafts
from accounts.procedures import handling
from accounts.procedures.base import Row
from accounts.procedures.catalogue import FORMS
from accounts.procedures.models import ENDINGS, OPEN, Procedure
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, ContractPlan
from billing.invoicing.loading import terms_of
from billing.metering.models import Reading
from billing.office import daily
from billing.rules.basics.dates import ONE_DAY
from billing.rules.invoicing.one_offs import fiscal_new_year
from billing.rules.metering.readings import ROUTINE
from billing.tariffs.pricebook import PriceBook


def run_daily(day: date, *, on_workers: bool = False) -> Iterator[daily.Done]:
    # First, as a procedure may end a contract that is then billed.
    return daily.run_daily(day, first={gettext("Procedures"): _procedures}, on_workers=on_workers)


def _procedures(day: date) -> str:
    forget_old_drafts(timezone.now())
    SessionStore.clear_expired()
    counts = {"completed": follow_up_procedures(day), "renewed": renew_terms(day)}
    return gettext("%(completed)s completed. %(renewed)s terms renewed.") % counts


def follow_up_procedures(day: date) -> int:
    completed = 0
    for procedure in Procedure.objects.filter(status=Procedure.Status.SCHEDULED).order_by("pk"):
        with transaction.atomic():
            lock_customers([procedure.contract.customer_id])
            procedure.refresh_from_db()
            if procedure.is_open and FORMS[procedure.kind].follow_up(procedure, day):
                handling.complete(procedure, day)
                completed += 1
    return completed


def renew_terms(day: date) -> int:
    """Once the fiscal year's first reading is in, tell those who stay of their new term."""
    new_year = fiscal_new_year(day)
    yearly = {
        each.plan for each in PriceBook().editions.values() if each.ending.renews_each_fiscal_year
    }
    own = {"contract": OuterRef("pk")}
    readings = Reading.objects.filter(kind__in=ROUTINE, day__range=(new_year, day))
    procedures = Procedure.objects.filter(**own)
    due = Contract.objects.filter(
        Exists(ContractPlan.objects.filter(**own, plan__in=yearly, starts_on__lt=new_year)),
        Exists(readings.filter(**own)),
        ~Exists(procedures.filter(kind=Procedure.Kind.RENEWAL, asked_on__gte=new_year)),
        ~Exists(procedures.filter(kind__in=ENDINGS, status__in=OPEN)),
        end_date=None,
        voided_on=None,
    )
    renewed = 0
    for pk in list(due.order_by("pk").values_list("pk", flat=True)):
        with transaction.atomic():
            lock_customers(Contract.objects.filter(pk=pk).values_list("customer", flat=True))
            if contract := due.filter(pk=pk).first():
                since = readings.filter(contract=contract).earliest("day").day + ONE_DAY
                if terms_of(contract).edition(since).ending.renews_each_fiscal_year:
                    _renew(contract, since, day)
                    renewed += 1
    return renewed


def _renew(contract: Contract, since: date, day: date) -> None:
    def term() -> list[Row]:
        until = gettext("The first regular reading from April %(year)s") % {"year": since.year + 1}
        return [(gettext("New term from"), since), (gettext("Until"), until)]

    procedure = Procedure(
        contract=contract,
        customer=contract.customer,
        kind=Procedure.Kind.RENEWAL,
        asked_on=day,
        effective_on=since,
        summaries=handling.in_each_language(term),
    )
    handling.move_to(procedure, Procedure.Status.DONE, day)
