"""Telling a customer of a new reading, when its invoice is still some way off."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.documents.delivery.notices import Message, notify_all
from billing.invoicing.assessment import assess
from billing.invoicing.dossier import Dossier
from billing.invoicing.history import expected_charge
from billing.invoicing.loading import load_dossiers
from billing.invoicing.turns import take_turns, turns_to_mail
from billing.rules.basics.dates import ONE_DAY
from billing.rules.invoicing.schedule import invoiceable_from
from billing.rules.metering.usage import ESTIMATES, MeteredPeriod
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import batched

BATCH_CONTRACTS = 500

STILL_NEWS = timedelta(days=25)


def mail_new_readings(day: date) -> int:
    """Those that a bill run has seen and not invoiced. A held one waits until it is cleared."""
    company, told = Company.issuer(), 0
    waiting = turns_to_mail().filter(day__lte=day).order_by("contract")
    for batch in batched(list(waiting.values_list("pk", "contract")), BATCH_CONTRACTS):
        own = Contract.objects.filter(pk__among=[contract for _pk, contract in batch])
        wanted = own.filter(Q(customer__mail_readings=True) | Q(customer__email=""), voided_on=None)
        with transaction.atomic():
            lock_customers(own.values_list("customer", flat=True))
            news = {
                dossier.contract: _news(dossier, period, day)
                for dossier in load_dossiers(wanted.select_related("customer"), PriceBook())
                if (period := _untold(dossier, company, day))
            }
            priced = {each: facts for each, facts in news.items() if facts["amount"] is not None}
            _note_as_told(priced)
            notify_all(
                Message(each, "reading", day, facts, by_post=not each.customer.email)
                for each, facts in priced.items()
            )
            unpriced = {each.pk for each in news.keys() - priced.keys()}  # they keep their turn
            take_turns([pk for pk, contract in batch if contract not in unpriced])
            told += len(priced)
    return told


def _untold(dossier: Dossier, company: Company, day: date) -> MeteredPeriod | None:
    if not (dossier.contract.customer.email or dossier.edition(day).notices.usage_by_post):
        return None
    found = assess(dossier, company, day)
    periods = [*(priced.period for priced in found.ready), *found.waiting]
    since = max(dossier.contract.usage_told_until, day - STILL_NEWS - ONE_DAY)
    return periods[-1] if periods and periods[-1].end > since else None


def _news(dossier: Dossier, period: MeteredPeriod, day: date) -> dict[str, Any]:
    invoiced_from = invoiceable_from(dossier.plan(period.start)[0].invoicing, period.end)
    return {
        "period": period,
        "is_estimate": period.basis in ESTIMATES,
        "amount": expected_charge(dossier, period),
        "invoiced_from": invoiced_from if invoiced_from > day else None,
    }


def _note_as_told(news: Mapping[Contract, Mapping[str, Any]]) -> None:
    by_day = defaultdict(list)
    for contract, facts in news.items():
        by_day[facts["period"].end].append(contract.pk)
    for read_on, contracts in by_day.items():
        Contract.objects.filter(pk__among=contracts).update(usage_told_until=read_on)
