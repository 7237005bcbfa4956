"""Which parts of the product the company's plans make use of. Pages leave the others out."""

from collections.abc import Callable, Iterable
from datetime import date

from django.db.models import Exists, OuterRef

from billing.contracts.company.models import Company
from billing.contracts.models import ContractPlan
from billing.rules.edition import Edition
from billing.tariffs.models import TariffEdition
from billing.tariffs.pricebook import PriceBook, stored_editions

# The names of models that are of use only under some terms.
NEEDED_BY: dict[str, Callable[[Edition], object]] = {
    **dict.fromkeys(("pointfacts", "pointaward", "pointbatch"), lambda terms: terms.points),
    "deposit": lambda terms: terms.deposits,
    "partnerbatch": lambda terms: (
        "carrier" in terms.invoicing.methods or terms.invoicing.collected_with
    ),
}


def unused_records() -> set[str]:
    in_use = editions_in_use(Company.current())
    return {name for name, needs in NEEDED_BY.items() if not any(map(needs, in_use))}


def editions_in_use(company: Company) -> list[Edition]:
    """Those of the plans that are on sale, or that any contract has had."""
    held = () if company.plans_on_sale is None else _plans_held()
    return [e for e in stored_editions().values() if company.sells(e.plan) or e.plan in held]


def months_without_prices(months: Iterable[date]) -> list[date]:
    """Those that lack a fuel which an edition in use weighs."""
    book, in_use = PriceBook(), {each.plan for each in editions_in_use(Company.current())}
    return [
        month
        for month in months
        if month not in book.fuel_months
        or any(book.fuel(month).lacks(e.fuel) for e in book.in_force(month) if e.plan in in_use)
    ]


def _plans_held() -> set[str]:
    is_held = Exists(ContractPlan.objects.filter(plan=OuterRef("plan")))
    return {*TariffEdition.objects.filter(is_held).values_list("plan", flat=True)}
