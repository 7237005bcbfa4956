"""A billed month beside the month before and the same month a year before."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import Q
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from billing.documents.figures import cubic_metres, figure
from billing.invoicing.models import (
    BASIS_LABELS,
    Charge,
    Invoice,
    InvoiceLine,
    LineKind,
    live_charges,
)
from billing.rules.basics.dates import end_of_month, month_of
from billing.rules.invoicing.comparison import Cause, Factors, split_difference
from billing.rules.metering.usage import Basis
from billing.tariffs.pricebook import stored_editions


@dataclass(frozen=True)
class Month:
    charge: Charge
    factors: Factors
    other_lines: int  # an invoice's fees and other lines count with its last period

    @property
    def total(self) -> int:
        return self.charge.amount + self.other_lines


@dataclass(frozen=True)
class Part:
    cause: Cause
    label: str
    detail: str
    amount: int


@dataclass(frozen=True)
class Change:
    is_from_last_year: bool
    before: Month
    after: Month

    @property
    def difference(self) -> int:
        return self.after.total - self.before.total

    @property
    def parts(self) -> list[Part]:
        before, after = self.before, self.after
        amounts = split_difference(
            before.factors, after.factors, after.charge.amount - before.charge.amount
        )
        amounts[Cause.FEES] = after.other_lines - before.other_lines
        return [
            Part(*words, amounts[words[0]]) for words in _words(before, after) if amounts[words[0]]
        ]


def changes(invoice: Invoice) -> dict[int, list[Change]]:
    """By charge id, for each of its periods that has not been corrected since."""
    own = [
        line.charge
        for line in invoice.lines.all()
        if line.charge and (line.kind == LineKind.GAS or invoice.corrects_id)
    ]
    if not own:
        return {}
    first, last = own[0].end, own[-1].end
    recent, last_year = (month_of(first, -2), last), (month_of(first, -12), end_of_month(last, -12))
    nearby = live_charges().filter(
        Q(end__range=recent) | Q(end__range=last_year),
        contract=invoice.contract_id,
        line__invoice__customer=invoice.customer_id,
    )
    # A corrected month's fees are on the invoice that the correction names.
    fees_on = Coalesce("line__invoice__corrects", "line__invoice")
    others = list(nearby.annotate(billed_on=fees_on).order_by("end"))
    billed_on = {each.pk: each.billed_on for each in others}
    billed = InvoiceLine.objects.filter(invoice__among={invoice.pk, *billed_on.values()})
    lines = list(billed.values_list("invoice", "kind", "amount", "charge__start"))
    editions = stored_editions()

    def month(charge: Charge, invoice_id: int) -> Month:
        beside = [line[1:] for line in lines if line[0] == invoice_id]
        starts = [start for kind, _amount, start in beside if kind == LineKind.GAS]
        rest = sum(amount for kind, amount, _start in beside if kind != LineKind.GAS)
        is_last = bool(starts) and charge.start <= max(starts) <= charge.end
        factors = Factors.of(editions[charge.edition_id], charge.end, charge.trace)
        return Month(charge, factors, rest if is_last else 0)

    found: dict[int, list[Change]] = {}
    for charge in (each for each in own if each.pk in billed_on):
        previous = [each for each in others if month_of(charge.end, -2) <= each.end < charge.start]
        year_ago = [each for each in others if month_of(each.end) == month_of(charge.end, -12)]
        found[charge.pk] = [
            Change(
                is_year,
                month(each[-1], billed_on[each[-1].pk]),
                month(charge, billed_on[charge.pk]),
            )
            for is_year, each in ((False, previous), (True, year_ago))
            if each
        ]
    return found


def _words(before: Month, after: Month) -> Iterator[tuple[Cause, str, str]]:
    def from_to(unit: str, old: int | Decimal, new: int | Decimal) -> str:
        return " → ".join(unit % {"figure": figure(each)} for each in (old, new))

    def usage(month: Month) -> str:
        basis, volume = month.charge.basis, cubic_metres(month.factors.usage)
        return volume if basis == Basis.MEASURED else f"{volume} ({BASIS_LABELS[basis]})"

    def tariff(month: Month) -> str:
        edition = month.factors.edition
        season = _("winter") if edition.is_winter(month.charge.end) else _("outside winter")
        return (
            season
            if before.charge.edition_id == after.charge.edition_id
            else f"{edition.name} {edition.starts_on:%Y/%m}"
        )

    old, new, yen, rate = before.factors, after.factors, _("%(figure)s yen"), _("%(figure)s yen/m³")
    days = from_to(_("%(figure)s days"), before.charge.days, after.charge.days)
    yield Cause.USAGE, _("Usage"), f"{usage(before)} → {usage(after)} ({days})"
    yield (
        Cause.DAYS,
        _("Days of the basic charge"),
        from_to(_("%(figure)s days"), old.thirtieths, new.thirtieths),
    )
    yield Cause.SEASON_OR_PLAN, _("Season or plan"), f"{tariff(before)} → {tariff(after)}"
    yield (
        Cause.FUEL,
        _("Fuel cost adjustment"),
        from_to(rate, old.fuel_adjustment, new.fuel_adjustment),
    )
    yield Cause.SUBSIDY, _("Government subsidy"), from_to(rate, old.subsidy, new.subsidy)
    rounded = _(", and the rounding of tax") if new.edition.totalling == "tax_excluded" else ""
    yield Cause.DISCOUNT, _("Discount"), from_to(yen, old.discount, new.discount) + rounded
    yield Cause.REDUCTION, _("Waiver or low heat value"), ""
    yield Cause.FEES, _("Fees and other lines"), from_to(yen, before.other_lines, after.other_lines)
