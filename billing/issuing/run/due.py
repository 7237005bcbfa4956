from collections import defaultdict
from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce, Greatest

from billing.contracts.models import Contract, ContractPlan
from billing.invoicing.models import Charge
from billing.invoicing.turns import turns_to_bill
from billing.metering.holds.recording import open_run_holds
from billing.metering.models import Reading
from billing.rules.basics.dates import end_of_month
from billing.rules.metering.readings import FINAL, ROUTINE
from billing.tariffs.pricebook import PriceBook


def due_to_be_invoiced(day: date) -> QuerySet[Contract]:
    """Contracts with a reading whose invoice day has come, and that no bill run has dealt with.

    It asks the database alone, so it is quick, but only a preview knows what will be carried over
    or held.
    """
    plans_by_wait = defaultdict(list)
    for edition in PriceBook().in_force(day):
        plans_by_wait[edition.invoicing.months_after_reading].append(edition.plan)
    own = {"contract": OuterRef("pk")}
    billed_to = Subquery(Charge.objects.filter(**own).order_by("-end").values("end")[:1])
    closing = Reading.objects.filter(
        **own, kind__in=[*ROUTINE, *FINAL], day__gt=OuterRef("seen_to")
    )
    plan = ContractPlan.objects.filter(**own, starts_on__lte=day).order_by("-starts_on")
    contracts = Contract.objects.filter(
        ~Exists(open_run_holds().filter(**own)),
        voided_on=None,
        pk__in=turns_to_bill(day).values("contract"),
    )
    contracts = contracts.alias(
        seen_to=Greatest(Coalesce(billed_to, "carried_to"), "carried_to"),
        next_read_on=Subquery(closing.order_by("day").values("day")[:1]),
        plan=Subquery(plan.values("plan")[:1]),
    )
    has_come = (
        Q(plan__in=plans, next_read_on__lte=min(day, end_of_month(day, -months)))
        for months, plans in plans_by_wait.items()
    )
    return contracts.filter(Q(*has_come, _connector=Q.OR))
