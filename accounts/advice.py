"""A customer's own last year, priced under each plan and option that they could change to."""

from dataclasses import dataclass
from datetime import date

from accounts import plans
from accounts.procedures.plan_changes import unmet_on_change
from billing.contracts.models import Contract
from billing.invoicing.history import past_year
from billing.invoicing.loading import terms_of
from billing.rules.basics.dates import ONE_DAY
from billing.rules.fuel import Fuel
from billing.rules.period import Period
from billing.rules.sections.contract_terms import Appliance, Effect


@dataclass(frozen=True)
class Alternative:
    choice: plans.PlanChoice
    saving: int
    is_current: bool
    is_booked: bool  # a change to it starts with the next period

    @property
    def extra(self) -> int:
        return -self.saving


@dataclass(frozen=True)
class Advice:
    months: list[tuple[Period, Fuel]]
    open_now: list[Alternative]
    with_appliances: list[Alternative]  # cheaper, for someone who has what they need

    @property
    def best(self) -> Alternative | None:
        """None if nothing beats what they will be on anyway."""
        to_beat = self.booked.saving if self.booked else 0
        return next((each for each in self.open_now if each.saving > to_beat), None)

    @property
    def booked(self) -> Alternative | None:
        return next((each for each in self.open_now if each.is_booked), None)


def advise(contract: Contract, today: date) -> Advice | None:
    """At today's tariffs, with each month's own fuel price and subsidy. None without a bill."""
    dossier, since = terms_of(contract), today + ONE_DAY
    months = past_year(contract, dossier.book)
    if not months or contract.is_over:
        return None
    running_from = plans.period_start(contract, today)
    running, option = dossier.plan(running_from)
    current = dossier.book.catalogue.edition(running.plan, max(since, running_from)), option
    held = plans.known_appliances(contract, since)
    coming, coming_option = dossier.plan(max(since, running_from))
    method = dossier.payer(since).method
    choices = []
    for edition in plans.related_editions(dossier.book, current[0], since):
        for option in ("", *edition.options):
            discount = edition.discount_for(option)
            is_own = (edition, option) == current
            if discount and not discount.is_open_to(method) and not is_own:
                continue
            cost = plans.cost_of_past(months, edition, option, method)
            unmet = (
                []
                if is_own
                else unmet_on_change(
                    dossier, current[0], edition, option, held, since, running_from
                )
            )
            choices.append(plans.PlanChoice(edition, option, cost, unmet))
    own = next(each for each in choices if (each.edition, each.option) == current)
    ranked = [
        Alternative(
            each,
            own.yen_a_year - each.yen_a_year,
            is_current=each is own,
            is_booked=each is not own and each.key == f"{coming.plan}:{coming_option}",
        )
        for each in sorted(choices, key=lambda each: (each.yen_a_year, each is not own, each.key))
    ]
    return Advice(
        months,
        [each for each in ranked if each.choice.qualifies or each.is_booked],
        [
            each
            for each in ranked
            if each.saving > 0 and not each.is_booked and _lacks_only_appliances(each.choice)
        ],
    )


def _lacks_only_appliances(choice: plans.PlanChoice) -> bool:
    barring = {each.condition for each in choice.unmet if each.effect is not Effect.REFER}
    return bool(barring) and barring <= {*Appliance}
