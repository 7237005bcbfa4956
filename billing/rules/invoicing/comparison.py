"""Why one month's charge differs from another's, in parts that add up to the difference.

One thing is changed at a time, in a fixed order, and each part is what that change does to the
whole-yen charge. So nothing is lost to rounding.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Self

from billing.rules.edition import Edition
from billing.rules.period import MonthShare
from billing.rules.pricing import basic_charge, table_for
from billing.rules.steps import Step, Trace
from billing.rules.totalling import total


class Cause(StrEnum):
    USAGE = "usage"
    DAYS = "days"
    SEASON_OR_PLAN = "season_or_plan"
    FUEL = "fuel"
    SUBSIDY = "subsidy"
    DISCOUNT = "discount"
    REDUCTION = "reduction"  # for low heat value, or a waiver
    FEES = "fees"


@dataclass(frozen=True, slots=True)
class Factors:
    edition: Edition
    last_day: date
    usage: int
    thirtieths: int
    fuel_adjustment: Decimal
    subsidy: Decimal
    discount: int
    flow: int = 0

    @classmethod
    def of(cls, edition: Edition, last_day: date, steps: Iterable[Step]) -> Self:
        by_rule = {step.rule: step for step in steps}
        discount = by_rule.get("fixed_discount") or by_rule.get("percent_discount")

        def figure(rule: str, name: str) -> Decimal:
            return Decimal(by_rule[rule].inputs[name] if rule in by_rule else 0)

        return cls(
            edition,
            last_day,
            usage=int(figure("table", "usage")),
            thirtieths=int(figure("table", "days")),
            fuel_adjustment=figure("adjusted_rate", "adjustment"),
            subsidy=figure("subsidised_rate", "subsidy"),
            discount=int(discount.result) if discount else 0,
            flow=int(figure("basic_with_flow", "flow")),
        )

    def charge(self) -> int:
        table = table_for(self.edition, self.last_day, self.usage, self.thirtieths)
        trace = Trace(self.edition.articles)
        basic = basic_charge(table, MonthShare(self.thirtieths), self.flow, trace)
        volumetric = (table.unit_rate + self.fuel_adjustment - self.subsidy) * self.usage
        return total(self.edition, self.last_day, basic, volumetric, self.discount, trace)


CHANGES = {
    Cause.USAGE: ("usage",),
    Cause.DAYS: ("thirtieths",),
    Cause.SEASON_OR_PLAN: ("edition", "last_day", "flow"),
    Cause.FUEL: ("fuel_adjustment",),
    Cause.SUBSIDY: ("subsidy",),
    Cause.DISCOUNT: ("discount",),
}


def split_difference(before: Factors, after: Factors, difference: int) -> dict[Cause, int]:
    """`difference` is that of the two charges as they were billed."""
    parts, current = {}, before
    for cause, names in CHANGES.items():
        changed = replace(current, **{name: getattr(after, name) for name in names})
        parts[cause], current = changed.charge() - current.charge(), changed
    return parts | {Cause.REDUCTION: difference - sum(parts.values())}
