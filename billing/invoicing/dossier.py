"""All that is needed to bill one contract, in memory."""

from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, Self

from django.utils.translation import gettext_noop as _

from billing.contracts.models import Contract, Customer, Service
from billing.invoicing.charges import LOWERED, OLD_ESTIMATES, ON_READING_DAY, new_charge
from billing.invoicing.models import Charge, Extra
from billing.metering.models import MeterError, Outage, PeriodRuling
from billing.rules.basics.dates import day_count
from billing.rules.edition import Edition
from billing.rules.errors import TariffError
from billing.rules.invoicing.schedule import Payer, method_in_force
from billing.rules.metering.readings import Circumstances, OldPeriod, Opening, Reading, ReadingKind
from billing.rules.metering.usage import ESTIMATES, Basis, MeteredPeriod, Metering, meter_periods
from billing.rules.period import Period, PeriodKind
from billing.rules.pricing import Price
from billing.tariffs.pricebook import PriceBook

MOVED_OUT_ON_READING_DAY = {ReadingKind.MOVE_OUT, ReadingKind.REGULAR}
NO_RULING = PeriodRuling()


@dataclass(slots=True)
class PastUsage:
    start: date
    end: date
    usage: int
    basis: str

    @staticmethod
    def of_old(period: OldPeriod) -> "PastUsage":
        basis = Basis.ESTIMATED if period.is_estimate else Basis.MEASURED
        return PastUsage(period.start, period.end, period.usage, basis)

    @property
    def days(self) -> int:
        return day_count(self.start, self.end)

    @property
    def is_estimate(self) -> bool:
        return self.basis in ESTIMATES


class PricedPeriod(NamedTuple):
    period: MeteredPeriod
    price: Price
    charge: Charge  # not saved yet


@dataclass
class Dossier:
    contract: Contract
    book: PriceBook
    opening: Opening
    readings: list[Reading] = field(default_factory=list)  # from just before the opening
    invoiced: list[Charge] = field(default_factory=list)  # live charges after the opening
    history: list[PastUsage] = field(default_factory=list)  # about a year before the opening
    plans: list[tuple[date, str, str]] = field(default_factory=list)
    flows: dict[date, int] = field(default_factory=dict)  # each change of the contracted flow
    methods: list[tuple[date, str]] = field(default_factory=list)
    method_waits_since: date | None = None
    waiting_kind: str = ""
    ends_on_a_reading_day: bool = False  # by the calendar
    services: list[Service] = field(default_factory=list)
    extras: list[Extra] = field(default_factory=list)  # unbilled
    has_exit_fee_from_staff: bool = False  # billed or not
    outages: list[Outage] = field(default_factory=list)
    rulings: dict[date, PeriodRuling] = field(default_factory=dict)
    meter_errors: list[MeterError] = field(default_factory=list)

    @cached_property
    def circumstances(self) -> Circumstances:
        stops = {charge.end for charge in self.invoiced if charge.metering.get("stopped")}
        if self.opening.stopped:
            stops.add(self.opening.spent_until)
        return Circumstances(
            pressure_kpa=self.contract.pressure_kpa,
            meter_errors=tuple(error.as_rule() for error in self.meter_errors),
            agreed_usage={
                day: ruling.agreed_usage
                for day, ruling in self.rulings.items()
                if ruling.agreed_usage is not None
            },
            skips_before_switch=self._skips_before_switch(),
            invoiced_ends=frozenset(charge.end for charge in self.invoiced),
            invoiced_stops=frozenset(stops),
        )

    def _skips_before_switch(self) -> bool:
        end = self.contract.end_date
        try:
            return not end or self.edition(end).ending.skips_reading_before_switch
        except TariffError:
            return True  # pricing reports it

    def held_by(self, former: Customer) -> Self:
        """For an invoice to a former holder. The contract itself is left as it is."""
        contract = copy(self.contract)
        contract.customer, contract.forward_address = former, ""
        return replace(self, contract=contract)

    def meter(self, as_of: date) -> Metering:
        return meter_periods(self.opening, self.readings, self.circumstances, as_of)

    def payer(self, day: date) -> Payer:
        terms = self.edition(day).invoicing
        method = method_in_force(
            terms, self.methods, self.method_waits_since, day, self.waiting_kind
        )
        may_wait = self.contract.carry_over and not self.is_on_a_statement(day)
        return Payer(method, self.contract.paper_notice, may_wait)

    def is_on_a_statement(self, day: date) -> bool:
        if not self.contract.customer.has_one_statement:
            return False
        try:
            return self.edition(day).allows_one_statement
        except TariffError:
            return False

    def edition(self, day: date) -> Edition:
        return self.plan(self.within(day))[0]

    def option(self, day: date) -> str:
        return self.plan(self.within(day))[1]

    def within(self, day: date) -> date:
        """Before a contract starts and after it ends, the terms of its first or last day hold."""
        return min(max(day, self.contract.start_date), self.contract.end_date or date.max)

    def plan(self, first_day: date) -> tuple[Edition, str]:
        """The edition and option for a period that starts on `first_day`."""
        in_force = max((plan for plan in self.plans if plan[0] <= first_day), default=None)
        if in_force is None:
            raise TariffError(_("The contract has no plan on %(day)s."), day=first_day)
        _since, plan, option = in_force
        return self.book.catalogue.edition(plan, first_day), option

    def flow(self, first_day: date) -> int | None:
        since = max((day for day in self.flows if day <= first_day), default=None)
        return self.flows[since] if since else self.contract.contracted_flow

    def price(self, metered: MeteredPeriod) -> PricedPeriod:
        edition, option = self.plan(metered.start)
        discount = edition.discount_for(option)
        if discount and not discount.is_open_to(self.payer(metered.end).method):
            option = ""
        price = self.book.price(edition.plan, self._period(metered, edition), option)
        edition_id = self.book.edition_id(edition)
        charge = new_charge(self.contract, metered, self.circumstances, price, edition_id)
        if self._is_regular_by_calendar(metered, edition):
            charge.metering[ON_READING_DAY] = True
        if metered.lowers:
            lowered = [self._lowered(*each, edition.plan, option) for each in metered.lowers]
            charge.metering[LOWERED] = lowered
            charge.metering[OLD_ESTIMATES] = sum(
                each["amount"] - each["billed"] for each in lowered
            )
        return PricedPeriod(metered, price, charge)

    def _lowered(self, old: OldPeriod, usage: int, plan: str, option: str) -> dict[str, Any]:
        """What the old system billed for its estimate, and what that comes to at `usage`."""

        def cost(usage: int) -> int:
            period = Period(old.start, old.end, usage, flow=self.flow(old.start))
            return self.book.price(plan, period, option).charge

        return {
            "start": old.start.isoformat(),
            "end": old.end.isoformat(),
            "estimate": old.usage,
            "billed": cost(old.usage) if old.amount is None else old.amount,
            "usage": usage,
            "amount": cost(usage),
        }

    def arises_on(self, metered: MeteredPeriod, invoiced_on: date) -> date:
        """支払義務発生日: the reading day, unless the usage was settled after it."""
        days = [
            error.settled_on
            for error in self.meter_errors
            for span in metered.spans
            if error.as_rule().days_in(span.meter, span.opening.read_on, span.closing.day)
        ]
        ruling = self.rulings.get(metered.end) or NO_RULING
        if metered.basis is Basis.AGREED or ruling.settled_on:
            days = [ruling.settled_on]
        return max([metered.end, *(min(day or invoiced_on, invoiced_on) for day in days)])

    def _is_regular_by_calendar(self, metered: MeteredPeriod, edition: Edition) -> bool:
        """Once it is billed, a change to the calendar changes nothing."""
        if not (
            edition.proration.move_out_on_reading_day_is_regular
            and metered.kind is PeriodKind.END
            and metered.closed_by & MOVED_OUT_ON_READING_DAY == {ReadingKind.MOVE_OUT}
        ):
            return False
        billed = (ON_READING_DAY in c.metering for c in self.invoiced if c.end == metered.end)
        return next(billed, self.ends_on_a_reading_day)

    def _period(self, metered: MeteredPeriod, edition: Edition) -> Period:
        kind = metered.kind
        if self._is_regular_by_calendar(metered, edition) or (
            kind is PeriodKind.END
            and edition.proration.move_out_on_reading_day_is_regular
            and metered.closed_by >= MOVED_OUT_ON_READING_DAY
        ):
            kind = PeriodKind.REGULAR
        outages = (outage.within(metered.start, metered.end) for outage in self.outages)
        ruling = self.rulings.get(metered.end) or NO_RULING
        return Period(
            metered.start,
            metered.end,
            metered.usage,
            kind,
            delayed_by_company=ruling.delayed_by_company,
            outages=() if ruling.waived else tuple(filter(None, outages)),
            waived=ruling.waived,
            flow=self.flow(metered.start),
        )
