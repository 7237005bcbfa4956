"""Whether someone qualifies for a plan. An edition names its conditions, and these test them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from billing.rules.basics.dates import ONE_DAY
from billing.rules.edition import Edition
from billing.rules.errors import BillingError
from billing.rules.errors import gettext_noop as _
from billing.rules.sections.contract_terms import (
    Appliance,
    ConditionName,
    Effect,
    Eligibility,
    Need,
)

A_YEAR = relativedelta(years=1)


class Statement(StrEnum):
    """What only the applicant can tell us."""

    HOLDS_SAME_PLAN = "holds_same_plan"
    DENTAL_PRACTICE = "dental_practice"
    OUR_ELECTRICITY = "our_electricity"
    COMBINED_BILLING = "combined_billing"
    SUMMED_METERS = "summed_meters"
    CONSOLIDATED_BILLING = "consolidated_billing"
    SPLIT_BILLING = "split_billing"
    METERS_BILLED_TOGETHER = "meters_billed_together"
    OTHER_INCUMBENT_MENU = "other_incumbent_menu"
    INCUMBENT_BUNDLE = "incumbent_bundle"
    METER_INDOORS = "meter_indoors"
    UNAPPROVED_PIPING = "unapproved_piping"
    REBUILDING = "rebuilding"


@dataclass(frozen=True)
class Applicant:
    appliances: Mapping[str, int] = field(default_factory=dict)  # with the watts of a generator
    statements: frozenset[str] = frozenset()
    age: int | None = None  # None for a company
    guardian_consents: bool = False
    moves_in: bool = False
    has_supply_point: bool = True
    holds_the_site: bool = False
    has_overdue_debt: bool = False
    left_the_site_early: bool = False
    leaves_a_plan_early: bool = False


class Condition(NamedTuple):
    is_met: Callable[[Applicant, Eligibility], bool]
    message: str
    statement: Statement | None = None  # what to ask for it
    on_change: bool = False  # whether a change of plan is tested for it too


class Unmet(NamedTuple):
    condition: str
    effect: Effect
    reason: BillingError


def _says(statement: Statement, message: str) -> Condition:
    return Condition(lambda one, terms: statement in one.statements, message, statement)


def _denies(statement: Statement, message: str) -> Condition:
    return Condition(lambda one, terms: statement not in one.statements, message, statement)


CONDITIONS: dict[ConditionName, Condition] = {
    "supply_point": Condition(
        lambda one, terms: one.has_supply_point,
        _("We need to look up the supply point number first."),
    ),
    "one_contract_a_site": Condition(
        lambda one, terms: not one.holds_the_site,
        _("You have a contract at this supply point already. Change its plan instead."),
    ),
    "no_overdue_debt": Condition(
        lambda one, terms: not one.has_overdue_debt, _("You have an overdue bill with us.")
    ),
    "no_recent_short_contract": Condition(
        lambda one, terms: not one.left_the_site_early or Statement.REBUILDING in one.statements,
        _("Less than a year ago, you ended a contract here within its first year."),
        Statement.REBUILDING,
    ),
    "no_change_after_short_term": Condition(
        lambda one, terms: not one.leaves_a_plan_early,
        _("You have held your present plan for less than a year, so our staff must agree."),
        on_change=True,
    ),
    "approved_piping": _denies(
        Statement.UNAPPROVED_PIPING, _("The pipes must have been laid by the network operator.")
    ),
    "minimum_age": Condition(
        lambda one, terms: one.age is None or one.age >= terms.minimum_age,
        _("The applicant must be %(minimum_age)s or older."),
    ),
    "guardian_consent": Condition(
        lambda one, terms: one.age is None or one.age >= terms.adult_age or one.guardian_consents,
        _("An applicant under %(adult_age)s needs a guardian's consent."),
    ),
    "private_name": Condition(
        lambda one, terms: one.age is not None, _("It cannot be held in a company's name.")
    ),
    "no_summed_meters": _denies(Statement.SUMMED_METERS, _("It is not for summed meters.")),
    "no_consolidated_billing": _denies(
        Statement.CONSOLIDATED_BILLING, _("It is not for those on consolidated billing.")
    ),
    "no_split_billing": _denies(
        Statement.SPLIT_BILLING, _("It is not for those on split billing.")
    ),
    "holds_same_plan": Condition(
        lambda one, terms: Statement.HOLDS_SAME_PLAN in one.statements and not one.moves_in,
        _("It is only for those who hold this plan or its equivalent at this address now."),
        Statement.HOLDS_SAME_PLAN,
        on_change=True,
    ),
    "dental_practice": _says(
        Statement.DENTAL_PRACTICE, _("It is only for dental clinics and laboratories.")
    ),
    "switching": Condition(
        lambda one, terms: not one.moves_in,
        _("It is only for those who switch from another retailer."),
    ),
    "our_electricity": _says(
        Statement.OUR_ELECTRICITY, _("It needs our electricity contract at the same address.")
    ),
    "combined_billing": _says(
        Statement.COMBINED_BILLING, _("It must be paid together with the electricity.")
    ),
    "no_other_incumbent_menu": _denies(
        Statement.OTHER_INCUMBENT_MENU,
        _("From Tokyo Gas, only its general and Zuttomo plans can switch to it."),
    ),
    "no_meters_billed_together": _denies(
        Statement.METERS_BILLED_TOGETHER, _("It is not for several meters on one bill.")
    ),
    "meter_outdoors": _denies(
        Statement.METER_INDOORS, _("It is not for an indoor meter that we cannot reach alone.")
    ),
    "no_incumbent_bundle": _denies(
        Statement.INCUMBENT_BUNDLE, _("It is not for those on Tokyo Gas's gas and electricity set.")
    ),
    "staff_approval": Condition(
        lambda one, terms: False, _("Our staff must approve it."), on_change=True
    ),
}
# For a published list, where a message about the reader would not do.
AS_PUBLISHED: dict[ConditionName, str] = {
    "supply_point": _("The site needs a supply point number."),
    "one_contract_a_site": _("There is one contract for each site."),
    "no_overdue_debt": _("We may refuse someone who has an overdue bill with us."),
    "no_recent_short_contract": _(
        "If you leave within a year, we may refuse you at the same address for a year."
    ),
    "no_change_after_short_term": _(
        "A change within an optional plan's first year needs our agreement."
    ),
}
NEEDS = {
    Appliance.FLOOR_HEATING: _("It needs gas floor heating in a living room."),
    Appliance.BATHROOM_HEATER: _("It needs a bathroom heater and dryer."),
    Appliance.EFFICIENT_HEATER: _("It needs a high-efficiency water heater."),
    Appliance.FUEL_CELL: _("It needs a home fuel cell."),
    Appliance.GAS_ENGINE: _("It needs a gas-engine cogeneration unit."),
}


def unmet(
    edition: Edition, option: str, applicant: Applicant, *, is_change: bool = False
) -> list[Unmet]:
    terms = edition.eligibility
    found = list(missing_appliances(edition, option, applicant.appliances))
    for name, effect in terms.conditions.items():
        condition = CONDITIONS[name]
        if (condition.on_change or not is_change) and not condition.is_met(applicant, terms):
            ages = {"minimum_age": terms.minimum_age, "adult_age": terms.adult_age}
            found.append(Unmet(name, effect, BillingError(condition.message, **ages)))
    return found


def needs_of(edition: Edition, option: str) -> tuple[Need, ...]:
    discount = edition.discount_for(option)
    own = (Need(appliance=appliance) for appliance in (discount.needs if discount else ()))
    return (*edition.eligibility.needs, *own)


def missing_appliances(edition: Edition, option: str, held: Mapping[str, int]) -> Iterator[Unmet]:
    for need in needs_of(edition, option):
        if need.appliance not in held:
            yield Unmet(need.appliance, Effect.REFUSE, BillingError(NEEDS[need.appliance]))
        elif need.watts and not need.watts[0] <= held[need.appliance] <= need.watts[1]:
            message = _("The generator's rated output must be from %(low)s W to %(high)s W.")
            reason = BillingError(message, low=f"{need.watts[0]:,}", high=f"{need.watts[1]:,}")
            yield Unmet(need.appliance, Effect.REFUSE, reason)


def statements_to_ask(edition: Edition) -> set[Statement]:
    asked = (CONDITIONS[name].statement for name in edition.eligibility.conditions)
    return {statement for statement in asked if statement}


def is_short(first_day: date, last_day: date) -> bool:
    return last_day < first_day + A_YEAR - ONE_DAY


def bars_a_new_contract(first_day: date, last_day: date, new_start: date) -> bool:
    return is_short(first_day, last_day) and new_start < last_day + A_YEAR


def age_on(born_on: date, day: date) -> int:
    """Someone born on 29 February is a year older on 1 March."""
    return day.year - born_on.year - ((day.month, day.day) < (born_on.month, born_on.day))
