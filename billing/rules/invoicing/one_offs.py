"""Amounts beside the gas charge: work on pipes, leaving mid-term, stamp duty, a set discount."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.rules.basics.rounding import cut_to_yen, round_to_yen
from billing.rules.basics.tax import with_tax
from billing.rules.errors import TariffError
from billing.rules.errors import gettext_noop as _
from billing.rules.sections.payment_terms import Invoicing, MainsWork

FISCAL_YEAR_STARTS_IN = 4
STAMP_DUTY_FROM_YEN = 50_000
# 印紙税法 別表第一 第17号の1: the duty on a receipt of up to so many yen, net of tax.
STAMP_DUTIES = (
    (1_000_000, 200),
    (2_000_000, 400),
    (3_000_000, 600),
    (5_000_000, 1_000),
    (10_000_000, 2_000),
    (20_000_000, 4_000),
    (30_000_000, 6_000),
    (50_000_000, 10_000),
    (100_000_000, 20_000),
    (200_000_000, 40_000),
    (300_000_000, 60_000),
    (500_000_000, 100_000),
    (1_000_000_000, 150_000),
)
HIGHEST_STAMP_DUTY = 200_000


@dataclass(frozen=True, slots=True)
class Works:
    """One job on the mains. Costs are net of tax, and capacities are m³ an hour."""

    extension_cost: int
    pressure_mpa: Decimal
    capacity: Decimal
    replacement_cost: int = 0
    removed_materials: int = 0
    others_capacity: Decimal = Decimal(0)  # of the customers who share the job
    is_large_site: bool = False


def mains_contribution(terms: MainsWork, works: Works) -> int:
    """This customer's part of what the job costs beyond the company's share, net of tax."""
    rate = next((s.yen for s in terms.company_share if works.pressure_mpa < s.below_mpa), None)
    if rate is None:
        message = _("The terms give no company share at %(pressure)s MPa.")
        raise TariffError(message, pressure=works.pressure_mpa)
    share = rate * works.capacity
    if works.is_large_site:
        share = min(share, Decimal(terms.large_site_cap))
    cost = works.extension_cost + max(works.replacement_cost - works.removed_materials, 0)
    excess = max(cost - share - rate * works.others_capacity, Decimal(0))
    return cut_to_yen(excess * works.capacity / (works.capacity + works.others_capacity))


@dataclass(frozen=True, slots=True)
class PipeWork:
    """One job on the pipes inside a site. Only the company's share includes tax."""

    estimate: int
    extras: int = 0  # related work, and work at night or on a holiday
    own_materials: int = 0  # what the customer provides, at our prices
    materials_check: int = 0
    company_share: int = 0

    def charge(self, tax_percent: int) -> int:
        net = self.estimate + self.extras - self.own_materials + self.materials_check
        return with_tax(net, tax_percent) - self.company_share


def ends_a_term(plan_since: date, first_day: date, last_day: date) -> bool:
    """Whether the period ends on a fiscal year's first reading, as each yearly term does."""
    new_year = fiscal_new_year(last_day)
    return plan_since < new_year and first_day <= new_year


def fiscal_new_year(day: date) -> date:
    return date(day.year - (day.month < FISCAL_YEAR_STARTS_IN), FISCAL_YEAR_STARTS_IN, 1)


def stamp_duty(net_amount: int) -> int:
    if net_amount < STAMP_DUTY_FROM_YEN:
        return 0
    return next((duty for up_to, duty in STAMP_DUTIES if net_amount <= up_to), HIGHEST_STAMP_DUTY)


def other_bill_credit(terms: Invoicing, gas_charge: int) -> int:
    """What a month's gas takes off the bill that it is collected with."""
    return round_to_yen(gas_charge * terms.other_bill_credit_percent / 100)
