"""An invoice's charges laid out for reading. The PDF and the portal show the same figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.documents.explain import CHARGE_WORDING, RATE_WORDING, Explanation, explain
from billing.documents.figures import cubic_metres, figure
from billing.invoicing.models import Charge, Invoice, InvoiceLine
from billing.rules.metering.usage import Basis

Fact = tuple[str, str]


def with_breakdown(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    lines = InvoiceLine.objects.select_related("charge__replaces__line__invoice", "extra")
    return invoices.select_related("corrects", "debt").prefetch_related(Prefetch("lines", lines))


@dataclass(frozen=True)
class Breakdown:
    line: InvoiceLine
    charge: Charge

    @cached_property
    def steps(self) -> list[Explanation]:
        return explain(self.charge.trace)

    @property
    def rate_steps(self) -> list[Explanation]:
        return [step for step in self.steps if step.rule in RATE_WORDING]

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
        facts = [
            fact for span in stored["spans"] for fact in _span_facts(span, len(stored["spans"]))
        ]
        if stored["pressure_kpa"] and charge.basis in (Basis.MEASURED, Basis.TRUE_UP):
            facts.append((_("Corrected for pressure"), f"{stored['pressure_kpa']} kPa"))
        if charge.basis == Basis.TRUE_UP:
            facts.append((_("Estimated earlier"), f"−{cubic_metres(stored['estimated_before'])}"))
        label = _("Usage")
        if charge.is_estimate:
            label = _("Usage (estimated)")
        elif charge.basis == Basis.AGREED:
            label = _("Usage (as agreed)")
        return [*facts, (label, cubic_metres(charge.usage))]

    @property
    def note(self) -> str:
        notes = {
            Basis.ESTIMATED: _(
                "The meter could not be read, so the usage is estimated. "
                "The next reading settles any difference."
            ),
            Basis.REVISED: _(
                "The meter could not be read. The next reading showed less than the usual "
                "estimate, so the usage is shared evenly between the periods."
            ),
        }
        return notes.get(Basis(self.charge.basis), "")


def breakdowns(invoice: Invoice) -> list[Breakdown]:
    return [Breakdown(line, line.charge) for line in invoice.lines.all() if line.charge]


def _span_facts(span: dict[str, Any], spans_in_all: int) -> Iterator[Fact]:
    def dial(label: str, day: str, value: int | None) -> Fact:
        when = date_format(date.fromisoformat(day), "n/j")
        return f"{span['meter']} {label} ({when})".strip(), "—" if value is None else figure(value)

    if spans_in_all == 1:
        yield dial(_("This reading"), span["closed_on"], span["closing"])
        yield dial(_("Previous reading"), span["opened_on"], span["opening"])
    else:
        days = (date_format(date.fromisoformat(span[k]), "n/j") for k in ("opened_on", "closed_on"))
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
        yield _("Corrected for meter error"), f"{figure(-Decimal(percent), signed=True)}%"
