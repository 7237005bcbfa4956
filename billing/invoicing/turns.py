"""When a contract next needs looking at, so that a day's work costs only what is new or due.

A trigger adds a turn whenever a contract's facts change. The bill run takes the turns that it has
seen, and leaves one for the day on which time alone could change its answer. Turns are only added
and taken, never edited, so none is lost to a run that is under way.
"""

from collections.abc import Iterable, Mapping
from datetime import date

from django.db import models

from billing.contracts.models import Contract
from billing.toolkit.inserting import insert_rows
from billing.toolkit.lookups import Ids


class Turn(models.Model):
    contract = models.ForeignKey(Contract, models.DO_NOTHING, "+", db_constraint=False)
    day = models.DateField()
    is_for_mail = models.BooleanField()  # of a new reading. Otherwise it is for the bill run

    class Meta:
        indexes = [models.Index(fields=["is_for_mail", "day"], name="turns_in_order")]

    def __str__(self) -> str:
        return f"{self.contract_id} {self.day}"


def turns_to_bill(day: date) -> models.QuerySet[Turn]:
    return Turn.objects.filter(is_for_mail__in=[False], day__lte=day)  # SQLite indexes no NOT


def turns_to_mail() -> models.QuerySet[Turn]:
    return Turn.objects.filter(is_for_mail__in=[True])


def whose_turn(day: date) -> list[int]:
    """The contracts that a bill run on that day must look at, in order."""
    in_order = turns_to_bill(day).order_by("contract")
    return list(in_order.values_list("contract", flat=True).distinct())


def turns_within(first: int, last: int) -> Iterable[tuple[int, date]]:
    """With their later turns too, as the contract alone is the quickest index to go by."""
    own = Turn.objects.filter(contract__gte=first, contract__lte=last).exclude(is_for_mail=True)
    return own.values_list("contract", "day")


def seen_turns(contracts: Ids) -> list[int]:
    """Read these before the contracts' facts."""
    own = Turn.objects.filter(contract__among=contracts).exclude(is_for_mail=True)
    return list(own.values_list("pk", flat=True))


def take_turns(ids: Ids) -> None:
    Turn.objects.filter(pk__among=ids).delete()


def give_turns(days: Mapping[int, date], *, is_for_mail: bool = False) -> None:
    rows = [(contract, day, is_for_mail) for contract, day in days.items()]
    insert_rows(Turn, ("contract", "day", "is_for_mail"), rows)
