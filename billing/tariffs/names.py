"""Plans, options and areas as people call them. Files and commands also take their keys."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

from django.db.models import Case, F, TextField, Value, When
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from billing.rules.edition import Edition
from billing.tariffs.pricebook import stored_editions
from billing.toolkit.wording import SPELLERS

AREA_NAMES = {
    "tokyo": _("Tokyo area"),
    "gunma": _("Gunma area"),
    "gunma-minami": _("South Gunma area"),
}
FUEL_NAMES = {"lng": "LNG", "lpg": "LPG", "propane": _("propane"), "butane": _("butane")}
SELLERS = {"docomo": "ドコモ ガス型", "tokyogas": "東京ガス型", "ci": "Ciガス型"}


def latest_editions() -> dict[str, Edition]:
    in_order = sorted(stored_editions().values(), key=lambda each: (each.plan, each.starts_on))
    return {edition.plan: edition for edition in in_order}


def plan_names(is_offered: Callable[[str], bool] = lambda plan: True) -> dict[str, str]:
    """Where a plan shares its name with another on offer, it says whose terms it is on."""
    latest = latest_editions()
    uses = Counter(edition.name for plan, edition in latest.items() if is_offered(plan))
    return {
        plan: edition.name
        if uses[edition.name] <= is_offered(plan)
        else f"{edition.name}［{SELLERS.get(plan.partition('-')[0], plan)}］"
        for plan, edition in latest.items()
    }


def plan_choices() -> list[tuple[str, str]]:
    return [*plan_names().items()]


def named_plan(field: str = "plan") -> Case:
    return _named(field, plan_choices())


def _named(field: str, names: Iterable[tuple[str, str]]) -> Case:
    """For a query."""
    cases = (When(**{field: key}, then=Value(name)) for key, name in names)
    return Case(*cases, default=F(field), output_field=TextField())


def option_names(editions: Iterable[Edition]) -> dict[str, str]:
    return {key: option.name for each in editions for key, option in each.options.items()}


def area_names(editions: Iterable[Edition]) -> dict[str, str]:
    """In order of their keys. The latest edition that names an area decides."""
    in_order = sorted(editions, key=lambda each: (each.area, bool(each.area_name), each.starts_on))
    return {e.area: e.area_name or str(AREA_NAMES.get(e.area, e.area)) for e in in_order}


def area_choices() -> list[tuple[str, str]]:
    return [*area_names(stored_editions().values()).items()]


def named_area() -> Case:
    return _named("area", area_choices())


def areas_by_name() -> dict[str, str]:
    with translation.override("ja"):
        return {name: area for area, name in area_choices()}


def in_words(text: str) -> str:
    """With a name in place of each key of a plan, option or area."""
    names = dict(area_choices()) | option_names(stored_editions().values()) | plan_names()
    return re.sub("[a-z][a-z0-9-]*", lambda key: names.get(key[0], key[0]), text)


SPELLERS.update(dict.fromkeys(("plan", "option", "area", "edition", "known"), in_words))
SPELLERS["fuels"] = lambda text: "、".join(str(FUEL_NAMES[each]) for each in text.split(", "))
