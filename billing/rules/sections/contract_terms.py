"""The sections of an edition about who may hold a contract, how it ends, and what we tell."""

from decimal import Decimal
from enum import StrEnum
from typing import Literal

from billing.rules.sections.values import Days, Section


class Appliance(StrEnum):
    FLOOR_HEATING = "floor_heating"
    BATHROOM_HEATER = "bathroom_heater"
    EFFICIENT_HEATER = "efficient_heater"
    FUEL_CELL = "fuel_cell"
    GAS_ENGINE = "gas_engine"


class Effect(StrEnum):
    """What follows when a condition is not met."""

    REFUSE = "refuse"
    MAY_REFUSE = "may_refuse"  # declined, unless staff overrule it
    REFER = "refer"  # staff decide


ConditionName = Literal[
    "supply_point",
    "one_contract_a_site",
    "no_overdue_debt",
    "no_recent_short_contract",
    "no_change_after_short_term",
    "approved_piping",
    "minimum_age",
    "guardian_consent",
    "private_name",
    "no_summed_meters",
    "no_consolidated_billing",
    "no_split_billing",
    "holds_same_plan",
    "dental_practice",
    "switching",
    "our_electricity",
    "combined_billing",
    "no_other_incumbent_menu",
    "no_meters_billed_together",
    "meter_outdoors",
    "no_incumbent_bundle",
    "staff_approval",
]


TransferGrounds = Literal["relative", "heir", "line", "successor", "merger"]


class Need(Section):
    appliance: Appliance
    watts: tuple[int, int] | None = None  # the lowest and highest rated output


class Eligibility(Section):
    general_plan: str = ""  # what it falls back to. Plans that share one can be changed between.
    needs: tuple[Need, ...] = ()
    conditions: dict[ConditionName, Effect] = {}
    minimum_age: int = 0
    adult_age: int = 18


class Ending(Section):
    notice_working_days: Days = 0
    late_notice_ends: Literal["day_of_notice", "day_use_stopped"] = "day_of_notice"
    cooling_off_days: Days = 0
    renews_each_fiscal_year: bool = False
    at_next_reading: bool = False
    skips_reading_before_switch: bool = True
    non_payment: Literal["stops_supply", "ends_contract"] = "stops_supply"
    transfer_grounds: tuple[TransferGrounds, ...] = ("relative", "heir")


class Notices(Section):
    """What the terms oblige us to tell, beyond the bill itself."""

    usage_by_post: bool = False
    final_bill_on_paper: bool = False
    start_of_supply: bool = False
    working_days_before_new_terms: Days = 0


class Supply(Section):
    gas_group: str
    lowest_heat: Decimal
    pressure_kpa: tuple[Decimal, Decimal]
