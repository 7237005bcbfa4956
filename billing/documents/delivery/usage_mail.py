"""Telling a customer of a new reading, when its invoice is still some way off."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef

from billing.contracts.company.models import Company
from billing.contracts.models import Contract, lock_customers
from billing.documents.delivery.notices import notify_each
from billing.invoicing.assessment import assess
from billing.invoicing.history import expected_charge
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import Charge
from billing.metering.models import Reading
from billing.rules.invoicing.schedule import invoiceable_from
from billing.rules.metering.usage import ESTIMATES
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import batched

BATCH_CONTRACTS = 500

STILL_NEWS = timedelta(days=25)


def mail_new_readings(day: date) -> int:
    """Run it after the bill run. A held reading waits until staff have cleared it."""
    billed = Charge.objects.filter(contract=OuterRef("contract"), end__gte=OuterRef("day"))
    fresh = Reading.objects.filter(
        ~Exists(billed),
        contract=OuterRef("pk"),
        day__range=(day - STILL_NEWS, day),
        day__gt=OuterRef("usage_told_until"),
    )
    due = Contract.objects.filter(
        Exists(fresh), customer__mail_readings=True, voided_on=None
    ).exclude(customer__email="")
    company, told = Company.issuer(), 0
    for ids in batched(list(due.order_by("pk").values_list("pk", flat=True)), BATCH_CONTRACTS):
        with transaction.atomic():
            lock_customers(Contract.objects.filter(pk__in=ids).values_list("customer", flat=True))
            news = {}
            for dossier in load_dossiers(
                due.filter(pk__in=ids).select_related("customer"), PriceBook()
            ):
                found, contract = assess(dossier, company, day), dossier.contract
                periods = [*(priced.period for priced in found.ready), *found.waiting]
                if not periods or periods[-1].end <= contract.usage_told_until:
                    continue
                period = periods[-1]
                if (amount := expected_charge(dossier, period)) is not None:
                    contract.usage_told_until = period.end
                    news[contract] = {
                        "period": period,
                        "is_estimate": period.basis in ESTIMATES,
                        "amount": amount,
                        "invoiced_from": invoiceable_from(
                            dossier.plan(period.start)[0].invoicing, period.end
                        )
                        if found.waiting
                        else None,
                    }
            Contract.objects.bulk_update(news, ["usage_told_until"])
            notify_each("reading", day, news)
            told += len(news)
    return told
