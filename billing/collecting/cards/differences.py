"""What the processor has done and our books cannot take by themselves. It waits for staff."""

from datetime import date

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import Movement
from billing.collecting.cards.models import CardDifference
from billing.rules.errors import BillingError


def waiting() -> QuerySet[CardDifference]:
    return CardDifference.objects.filter(settled_on=None)


def day_of(found: Movement, today: date) -> date:
    return min(found.made_at.astimezone(timezone.get_current_timezone()).date(), today)


def hold(
    kind: CardDifference.Kind, found: Movement, contract: int | None, why: BillingError, today: date
) -> None:
    facts = {
        "kind": kind,
        "payment_id": found.payment_id,
        "contract_id": contract,
        "supply_point": why.values.get("supply_point", ""),
        "amount": found.amount,
        "template": why.template,
        "values": why.values,
    }
    CardDifference.objects.update_or_create(
        gateway_id=found.id, defaults=facts, create_defaults={**facts, "day": day_of(found, today)}
    )


def is_settled(found: Movement) -> bool:
    return CardDifference.objects.filter(gateway_id=found.id).exclude(settled_on=None).exists()


def close(gateway_id: str, today: date) -> None:
    waiting().filter(gateway_id=gateway_id).update(settled_on=today)


def settle(difference: CardDifference, today: date, note: str = "") -> None:
    """Staff have dealt with it, so no comparison raises it again."""
    if not waiting().filter(pk=difference.pk).update(settled_on=today, note=note):
        raise BillingError(_("This has been settled already."))


def no_charge() -> BillingError:
    return BillingError(_("The charge that it belongs to is not in our books."))
