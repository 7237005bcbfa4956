"""The plans that someone could take, priced for their year, and why not the others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext_noop

from accounts.applying.models import Premises
from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.invoicing.loading import terms_of
from billing.rules.basics.dates import ONE_DAY
from billing.rules.contracts import eligibility
from billing.rules.contracts.eligibility import Applicant, Unmet
from billing.rules.edition import Discount, Edition
from billing.rules.errors import BillingError
from billing.rules.fuel import Fuel
from billing.rules.period import Period
from billing.rules.pricing import price
from billing.rules.sections.contract_terms import Appliance, Effect
from billing.rules.sections.payment_terms import Method
from billing.tariffs.estimates import yearly_cost
from billing.tariffs.names import plan_names
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.wording import describe

FOR_BUSINESSES = gettext_noop("It is for shops, offices and other businesses.")


@dataclass(frozen=True)
class PlanChoice:
    edition: Edition
    option: str
    yen_a_year: int
    unmet: list[Unmet]
    title: str = ""  # the plan's name, where that has to tell it from another's

    @property
    def key(self) -> str:
        return f"{self.edition.plan}:{self.option}"

    @property
    def name(self) -> str:
        return plan_name(self.edition, self.option)

    @property
    def full_name(self) -> str:
        return plan_name(self.edition, self.option, self.title)

    @property
    def discount(self) -> Discount | None:
        return self.edition.discount_for(self.option)

    @property
    def qualifies(self) -> bool:
        return all(each.effect is Effect.REFER for each in self.unmet)

    @property
    def may_ask_anyway(self) -> bool:
        """Staff could make an exception. We don't invite a child to ask for one."""
        barred = (e.effect is Effect.REFUSE or e.condition == "minimum_age" for e in self.unmet)
        return not self.qualifies and not any(barred)

    @property
    def reasons(self) -> list[str]:
        telling = [each for each in self.unmet if self.qualifies or each.effect is not Effect.REFER]
        return [describe(each.reason) for each in telling]


def plan_name(edition: Edition, option: str, title: str = "") -> str:
    name = title or edition.name
    return f"{name} {edition.options[option].name}" if option in edition.options else name


def titles() -> dict[str, str]:
    return plan_names(Company.current().sells)


def is_for_businesses(edition: Edition) -> bool:
    """The terms leave it to staff to judge who counts as one, and to agree a contracted flow."""
    return "staff_approval" in edition.eligibility.conditions or edition.needs_flow


def unsuited(edition: Edition, premises: str) -> bool:
    """For premises that are not known, no plan is."""
    if "dental_practice" in edition.eligibility.conditions:
        return premises in (Premises.HOME, Premises.BUSINESS)
    return premises == Premises.HOME and is_for_businesses(edition)


def unmet(edition: Edition, option: str, applicant: Applicant, premises: str) -> list[Unmet]:
    found = eligibility.unmet(edition, option, applicant)
    if not unsuited(edition, premises):
        return found
    if is_for_businesses(edition):
        return [Unmet("staff_approval", Effect.REFUSE, BillingError(FOR_BUSINESSES))]
    return [each for each in found if each.condition == "dental_practice"] or found


def cost_of_past(
    months: Iterable[tuple[Period, Fuel]], edition: Edition, option: str, method: Method
) -> int:
    """Those periods at this edition's prices, with each month's own fuel price and subsidy."""
    discount = edition.discount_for(option)
    applied = option if not discount or discount.is_open_to(method) else ""
    # Without the price of a fuel that this plan weighs, a month is at its base rates.
    return sum(
        price(edition, period, None if fuel.lacks(edition.fuel) else fuel, applied).charge
        for period, fuel in months
    )


def on_sale(book: PriceBook, area: str, day: date) -> list[Edition]:
    company = Company.current()
    return [each for each in book.in_force(day) if each.area == area and company.sells(each.plan)]


def best_choices(
    book: PriceBook,
    editions: Iterable[Edition],
    applicant: Applicant,
    usages: Sequence[int],
    day: date,
    premises: str = "",
) -> list[PlanChoice]:
    """Each plan once, with the cheapest option that the appliances allow. Cheapest first.

    Unless the premises are known to be a business, a plan for businesses comes last.
    """
    choices, names = [], titles()
    for edition in editions:
        costs = {
            option: yearly_cost(book, edition, option, usages, day)
            for option in usable_options(edition, applicant)
        }
        best = min(costs, key=costs.__getitem__)
        lacks = unmet(edition, best, applicant, premises)
        choices.append(PlanChoice(edition, best, costs[best], lacks, names[edition.plan]))
    is_business = premises in (Premises.BUSINESS, Premises.DENTAL)
    return sorted(
        choices,
        key=lambda c: (not is_business and is_for_businesses(c.edition), c.yen_a_year, c.key),
    )


def usable_options(edition: Edition, applicant: Applicant) -> list[str]:
    held = applicant.appliances.keys()
    return ["", *(name for name, option in edition.options.items() if {*option.needs} <= held)]


def related_editions(book: PriceBook, edition: Edition, day: date) -> list[Edition]:
    """Those that a contract on `edition` can change to, and its own even if no longer sold."""
    sold = (
        each
        for each in on_sale(book, edition.area, day)
        if each.general_plan == edition.general_plan
    )
    return [edition, *(each for each in sold if each.plan != edition.plan)]


def known_appliances(contract: Contract, day: date) -> dict[str, int]:
    """What the customer told us, or else what their plan and option imply."""
    if contract.appliances is not None:
        return dict(contract.appliances)
    dossier = terms_of(contract)
    needs = eligibility.needs_of(dossier.edition(day), dossier.option(day))
    return {need.appliance.value: need.watts[0] if need.watts else 0 for need in needs}


def conditions_in_words(edition: Edition, *, only_its_own: bool = False) -> list[str]:
    """With `only_its_own`, leave out those that hardly anyone fails."""
    terms = edition.eligibility
    lacking = eligibility.missing_appliances(edition, "", {})
    of_no_output = eligibility.missing_appliances(edition, "", dict.fromkeys(Appliance, 0))
    words = [describe(each.reason) for each in (*lacking, *of_no_output)]
    if is_for_businesses(edition):
        words.append(describe(BillingError(FOR_BUSINESSES)))
    for name in terms.conditions:
        if not only_its_own or name in ("holds_same_plan", "dental_practice", "staff_approval"):
            message = eligibility.AS_PUBLISHED.get(name, eligibility.CONDITIONS[name].message)
            words.append(
                describe(
                    BillingError(message, minimum_age=terms.minimum_age, adult_age=terms.adult_age)
                )
            )
    return words


def period_start(contract: Contract, today: date) -> date:
    """The first day of the period that is running. A plan dated later has not begun."""
    last_read = contract.readings.filter(day__lt=today).order_by("day").last()
    return max(last_read.day + ONE_DAY if last_read else date.min, contract.start_date)
