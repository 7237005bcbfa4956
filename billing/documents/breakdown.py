"""An invoice's charges laid out for reading. The PDF and the portal show the same figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.explain import CHARGE_WORDING, RATE_WORDING, Explanation, explain
from billing.documents.figures import cubic_metres, figure
from billing.invoicing.charges import LOWERED
from billing.invoicing.models import Charge, Invoice, InvoiceLine
from billing.rules.metering.usage import Basis
from billing.toolkit.lookups import Ids

Fact = tuple[str, str]
NOTES = {
    Basis.ESTIMATED.value: gettext_noop(
        "The meter could not be read, so the usage is estimated. "
        "The next reading settles any difference."
    ),
    Basis.REVISED.value: gettext_noop(
        "The meter could not be read. The next reading showed less than the usual "
        "estimate, so the usage is shared evenly between the periods."
    ),
}


def with_breakdown(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    lines = InvoiceLine.objects.select_related("charge__replaces__line__invoice", "extra")
    return invoices.select_related("corrects", "debt").prefetch_related(Prefetch("lines", lines))


def load_invoices(ids: Ids) -> dict[int, Invoice]:
    """With all that their PDFs and mail show, in two queries."""
    found = Invoice.objects.filter(pk__among=ids).select_related("debt")
    invoices = {each.pk: each for each in found}
    for invoice in invoices.values():
        invoice.all_lines = []
    for line in InvoiceLine.objects.filter(invoice__among=ids).select_related("charge", "extra"):
        invoices[line.invoice_id].all_lines.append(line)
    return invoices


@dataclass(frozen=True)
class Breakdown:
    line: InvoiceLine
    charge: Charge

    @cached_property
    def steps(self) -> list[Explanation]:
        return explain(self.charge.trace)

    @property
    def rate_steps(self) -> list[Explanation]:
        unused = () if self.follows_fuel else ("fuel_average", "fuel_cap", "fuel_distance")
        return [each for each in self.steps if each.rule in RATE_WORDING.keys() - unused]

    @property
    def follows_fuel(self) -> bool:
        return any(Decimal(step.inputs.get("step", 0)) for step in self.charge.trace)

    @property
    def charge_steps(self) -> list[Explanation]:
        return [step for step in self.steps if step.rule in CHARGE_WORDING]

    @property
    def table(self) -> Explanation:
        return next(step for step in self.steps if step.rule == "table")

    @property
    def rate_parts(self) -> list[Fact]:
        """The unit rate as a sum. The last is the result."""
        inputs = {step.rule: step.inputs for step in self.charge.trace}
        parts = [
            (_("Base unit rate"), figure(inputs["adjusted_rate"]["base_rate"])),
            (_("Fuel cost adjustment"), figure(inputs["adjusted_rate"]["adjustment"], signed=True)),
        ]
        if subsidised := inputs.get("subsidised_rate"):
            parts.append((_("Government subsidy"), f"−{figure(subsidised['subsidy'])}"))
        parts.append((_("Unit rate"), figure(inputs["volumetric"]["rate"])))
        return [(label, _("%(figure)s yen/m³") % {"figure": value}) for label, value in parts]

    @property
    def metering(self) -> list[Fact]:
        """From the readings to the usage. The last is the result."""
        charge, stored = self.charge, self.charge.metering
        # A revised estimate no longer follows from its estimated dial.
        spans = [] if charge.basis == Basis.REVISED else stored["spans"]
        facts = [
            fact
            for span in spans
            for fact in _span_facts(span, len(spans), is_guess=charge.is_estimate)
        ]
        if stored["pressure_kpa"] and facts and charge.basis != Basis.AGREED:
            facts.append((_("Corrected for pressure"), f"{stored['pressure_kpa']} kPa"))
        if charge.basis == Basis.TRUE_UP or (facts and stored["estimated_before"]):
            facts.append((_("Estimated earlier"), f"−{cubic_metres(stored['estimated_before'])}"))
        label = _("Usage")
        if charge.is_estimate:
            label = _("Usage (estimated)")
        elif charge.basis == Basis.AGREED:
            label = _("Usage (as agreed)")
        return [*facts, (label, cubic_metres(charge.usage))]

    @property
    def note(self) -> str:
        notes = [_(NOTES[self.charge.basis])] if self.charge.basis in NOTES else []
        notes += map(_lowering, self.charge.metering.get(LOWERED, ()))
        if any(step.rule == "net_total" for step in self.charge.trace):
            notes.append(_("The rates, the basic charge and any discount are net of tax."))
        return " ".join(notes)


def breakdowns(invoice: Invoice) -> list[Breakdown]:
    lines = () if "cancels" in invoice.details else invoice.all_lines  # it prices nothing
    return [Breakdown(line, line.charge) for line in lines if line.charge]


def _lowering(old: dict[str, Any]) -> str:
    message = _(
        "The estimate for %(start)s to %(end)s is lowered from %(estimate)s m³ (%(billed)s yen) "
        "to %(usage)s m³ (%(amount)s yen)."
    )
    return message % {
        name: month_and_day(value) if name in ("start", "end") else figure(value)
        for name, value in old.items()
    }


def _span_facts(span: dict[str, Any], spans_in_all: int, *, is_guess: bool) -> Iterator[Fact]:
    def dial(label: str, day: str, value: int | None) -> Fact:
        when = month_and_day(day)
        return f"{span['meter']} {label} ({when})".strip(), "—" if value is None else figure(value)

    if spans_in_all == 1:
        label = _("Estimated reading") if is_guess else _("This reading")
        yield dial(label, span["closed_on"], span["closing"])
        yield dial(_("Previous reading"), span["opened_on"], span["opening"])
    else:
        days = (month_and_day(span[k]) for k in ("opened_on", "closed_on"))
        closing = "—" if span["closing"] is None else figure(span["closing"])
        meter = span["meter"] or _("Dial")
        yield f"{meter} ({'–'.join(days)})", f"{figure(span['opening'])} → {closing}"
    if span["counted"] is None:
        return
    if span["closing"] < span["opening"]:
        yield _("The dial passed zero"), cubic_metres(span["counted"])
    elif span["percent_fast"]:
        yield _("Counted by this meter"), cubic_metres(span["counted"])
    if percent := span["percent_fast"]:
        part = _(", on %(days)s of %(of_days)s days") % span if "days" in span else ""
        yield _("Corrected for meter error"), f"{figure(-Decimal(percent), signed=True)}%{part}"


def month_and_day(iso_date: str) -> str:
    return f"{int(iso_date[5:7])}/{int(iso_date[8:])}"
