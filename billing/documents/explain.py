"""The steps of a calculation, in the reader's language. Nothing is computed here."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_noop as _

from billing.documents.figures import figure
from billing.rules.period import MONTH_DAYS
from billing.rules.steps import Rounding, Step
from billing.tariffs.names import FUEL_NAMES

YEN, PER_M3, PER_TONNE = _("%(figure)s yen"), _("%(figure)s yen/m³"), _("%(figure)s yen/t")
MINUS_YEN, TABLE = _("−%(figure)s yen"), _("Table %(figure)s")
BASIC, DISCOUNT, TOTAL = _("Basic charge"), _("Discount"), _("Gas charge")
WITHOUT_TAX = "%(gross)s ÷ %(tax_factor)s"

# For each rule: its label, its formula and the unit of its result.
RATE_WORDING = {
    "table": (_("Rate table"), _("for %(usage)s m³"), TABLE),
    "fuel_average": (_("Average fuel price"), "", PER_TONNE),
    "fuel_cap": (_("Fuel price cap"), _("in place of %(average)s"), PER_TONNE),
    "fuel_distance": (_("Change in fuel price"), "%(average)s − %(base_price)s", PER_TONNE),
    "adjusted_rate": (
        _("Adjusted unit rate"),
        "%(base_rate)s + %(step)s × (%(distance)s ÷ 100)",
        PER_M3,
    ),
    "net_subsidy": (_("Subsidy before tax"), WITHOUT_TAX, PER_M3),
    "subsidised_rate": (_("Unit rate after the subsidy"), "%(rate)s − %(subsidy)s", PER_M3),
}
CHARGE_WORDING = {
    "basic": (BASIC, "", YEN),
    "basic_with_flow": (_("Monthly basic charge"), "%(fixed)s + %(price)s × %(flow)s m³/h", YEN),
    "basic_prorated": (BASIC, _("%(monthly)s × %(days)s days ÷ 30"), YEN),
    "basic_with_outage": (BASIC, _("%(monthly)s × (30 − %(outage_days)s days out) ÷ 30"), YEN),
    "basic_without_supply": (BASIC, _("no supply for %(outage_days)s days"), YEN),
    "volumetric": (_("Volumetric charge"), _("%(rate)s yen × %(usage)s m³"), YEN),
    "percent_discount": (DISCOUNT, _("%(name)s: %(subtotal)s × %(percent)s%%"), MINUS_YEN),
    "fixed_discount": (DISCOUNT, "%(name)s", MINUS_YEN),
    "total": (TOTAL, "%(basic)s + %(volumetric)s", YEN),
    "net_total": (_("Gas charge before tax"), "%(basic)s + %(volumetric)s", YEN),
    "net_basic": (_("Basic charge before tax"), WITHOUT_TAX, YEN),
    "net_volumetric": (_("Volumetric charge before tax"), WITHOUT_TAX, YEN),
    "net_discount": (_("Discount before tax"), WITHOUT_TAX, MINUS_YEN),
    "tax_added": (_("Tax equivalent"), _("net %(net)s × %(percent)s%%"), YEN),
    "total_with_tax": (TOTAL, "%(net)s + %(tax)s", YEN),
    "low_heat": (
        _("After the low heat value reduction"),
        "%(charge)s − %(volumetric)s × (%(standard)s − %(measured)s) ÷ %(standard)s",
        YEN,
    ),
    "waived": (_("After the waiver"), _("%(charge)s yen is not charged"), YEN),
}
TAX_WORDING = {
    "tax_contained": (_("Tax contained"), "%(total)s × %(percent)s ÷ (100 + %(percent)s)", YEN)
}
# For a rule and an input that only some editions give it: how its formula goes on.
CLAUSES = {
    "adjusted_rate": ("tax_factor", " × %(tax_factor)s"),
    "percent_discount": ("cap", _(", at most %(cap)s")),
    "total": ("discount", " − %(discount)s"),
    "net_total": ("discount", " − %(discount)s"),
}
WORDING = RATE_WORDING | CHARGE_WORDING | TAX_WORDING
TOTALS = {"total", "total_with_tax", "low_heat", "waived"}
NET_OF_TAX = {"net_basic", "net_volumetric", "net_discount", "tax_added", "total_with_tax"}
WORD_INPUTS = {"name", "season"}
SEASONS = {"winter": _("winter"), "other": _("outside winter")}
ROUNDINGS = {
    Rounding.CUT_TO_SEN: _("cut to 2 decimals"),
    Rounding.CUT_TO_DECIMALS: _("cut to %(decimals)s decimals"),
    Rounding.CUT_TO_YEN: _("cut to the yen"),
    Rounding.CUT_TO_HUNDRED_YEN: _("cut to 100 yen"),
    Rounding.ROUND_TO_YEN: _("rounded to the yen"),
    Rounding.ROUND_TO_TEN_YEN: _("rounded to 10 yen"),
    Rounding.UP_TO_SEN: _("rounded up to 2 decimals"),
    Rounding.UP_TO_YEN: _("rounded up to the yen"),
}


@dataclass(frozen=True, slots=True)
class Explanation:
    rule: str
    label: str
    formula: str
    rounding: str
    result: str
    article: str

    @property
    def is_total(self) -> bool:
        return self.rule in TOTALS

    @property
    def is_net_of_tax(self) -> bool:
        return self.rule in NET_OF_TAX


def explain(steps: Iterable[Step]) -> list[Explanation]:
    language = get_language()
    return [_known(language, step.rule, (*step.inputs.items(),), *step[2:]) for step in steps]


@lru_cache(10_000)  # most of a month's steps are the same on many bills
def _known(language: str, rule: str, inputs: Iterable[tuple[str, str]], *rest: Any) -> Explanation:
    return _explain(Step(rule, dict(inputs), *rest))


def _explain(step: Step) -> Explanation:
    label, formula, unit = WORDING[step.rule]
    inputs = {k: v if k in WORD_INPUTS else figure(v) for k, v in step.inputs.items()}
    words = gettext(formula) % inputs if formula else ""
    if step.rule == "table":
        words = _why_this_table(step, words)
    elif step.rule == "fuel_average":
        words = " + ".join(
            f"{label} {inputs[fuel]} × {weight}"
            for fuel, label in FUEL_NAMES.items()
            if (weight := inputs.get(f"{fuel}_weight"))
        )
    elif step.rule == "adjusted_rate" and not Decimal(step.inputs["step"]):
        label, words = _("Unit rate"), ""
    elif step.rule in CLAUSES and inputs.get(CLAUSES[step.rule][0], "0") != "0":
        words += gettext(CLAUSES[step.rule][1]) % inputs
    return Explanation(
        rule=step.rule,
        label=gettext(label),
        formula=words,
        rounding=gettext(ROUNDINGS[step.rounding]) % inputs if step.rounding and words else "",
        result=gettext(unit) % {"figure": step.result if unit == TABLE else figure(step.result)},
        article=step.article,
    )


def _why_this_table(step: Step, words: str) -> str:
    if int(step.inputs["days"]) not in (0, MONTH_DAYS):
        words = gettext("for %(usage)s m³ × 30 ÷ %(days)s days") % step.inputs
    season = step.inputs["season"]
    return f"{words} ({gettext(SEASONS[season])})" if season else words
