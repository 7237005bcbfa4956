"""Testing an application against its plan's conditions and against our own records.

The applicant is told only of conditions that rest on their own answers and their own contracts.
Whatever may be about someone else becomes a note for staff.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from django.db.models import Q, QuerySet, Value
from django.db.models.functions import Replace
from django.db.models.lookups import Exact
from django.utils.translation import gettext_noop as _

from accounts.access import customers_of
from accounts.applying.addresses import fits_postal_code
from accounts.applying.models import Answers, Application
from billing.collecting.arrears.cases import overdue
from billing.contracts.areas.models import next_reading_day
from billing.contracts.company.models import Company
from billing.contracts.models import Contract, Customer
from billing.rules.basics.dates import ONE_DAY
from billing.rules.contracts import eligibility
from billing.rules.contracts.eligibility import Applicant, Unmet
from billing.rules.edition import Edition
from billing.rules.errors import BillingError
from billing.rules.sections.contract_terms import Effect
from billing.tariffs.pricebook import PriceBook

ADULT_AGE = 18


@dataclass(frozen=True)
class Findings:
    unmet: list[Unmet]
    for_staff: list[BillingError]

    def with_effect(self, effect: Effect) -> list[Unmet]:
        return [each for each in self.unmet if each.effect is effect]


def start_day(answers: Answers, today: date) -> date | None:
    """None if the calendar does not tell."""
    if fixed := answers.get("start_on") or answers["move_in_on"]:
        return date.fromisoformat(fixed)
    lead = timedelta(Company.current().switch_lead_days)
    read_on = next_reading_day(answers["district"], today + lead)
    return read_on and read_on + ONE_DAY


def first_day(answers: Answers, today: date) -> date:
    return start_day(answers, today) or today + ONE_DAY


def chosen_edition(answers: Answers, book: PriceBook, today: date) -> Edition:
    return book.catalogue.edition(answers["plan"], first_day(answers, today))


def applicant_from(answers: Answers, today: date) -> Applicant:
    born_on = answers["born_on"] and date.fromisoformat(answers["born_on"])
    return Applicant(
        appliances=answers["appliances"],
        statements=frozenset(answers["statements"]),
        age=eligibility.age_on(born_on, today) if born_on else None,
        guardian_consents=bool(answers["guardian"]),
        moves_in=answers["start_kind"] == Contract.StartKind.MOVE_IN,
        has_supply_point=bool(answers["supply_point"]),
    )


def examine(application: Application, answers: Answers, today: date) -> Findings:
    start, own = first_day(answers, today), _own_customers(application)
    here = Contract.objects.filter(supply_point=answers["supply_point"] or "-", voided_on=None)
    in_the_way = here.exclude(end_date__lt=start)
    left_early = [
        contract
        for contract in here.filter(end_date__isnull=False).select_related("customer")
        if eligibility.bars_a_new_contract(
            contract.supplied_since, contract.end_date or start, start
        )
    ]
    applicant = replace(
        applicant_from(answers, today),
        holds_the_site=in_the_way.filter(customer__in=own).exists(),
        has_overdue_debt=overdue(today).filter(customer__in=own).exists(),
        left_the_site_early=any(contract.customer in own for contract in left_early),
    )
    edition = chosen_edition(answers, PriceBook(), today)
    namesakes = _namesakes(answers).exclude(pk__in=own.values("pk"))
    notes = list(_open_questions(answers, today))
    if edition.needs_flow and not answers.get("flow"):
        notes.append(BillingError(_("This plan's basic charge needs the contracted flow.")))
    for contract in in_the_way.exclude(customer__in=own):
        notes.append(
            BillingError(_("Contract %(contract)s is at this supply point."), contract=contract)
        )
    for customer in namesakes.filter(
        pk__in=overdue(today).filter(customer__in=namesakes).values("customer")
    ):
        message = _("Customer %(customer)s may be the same person, and has an overdue bill.")
        notes.append(BillingError(message, customer=customer))
    if "no_recent_short_contract" in edition.eligibility.conditions:
        message = _("Customer %(customer)s may be the same person, and left here within a year.")
        notes += [
            BillingError(message, customer=c.customer)
            for c in left_early
            if c.customer in namesakes
        ]
    return Findings(eligibility.unmet(edition, answers["option"], applicant), notes)


def _own_customers(application: Application) -> QuerySet[Customer]:
    if application.user and not application.is_on_paper:
        return customers_of(application.user)
    return Customer.objects.filter(email=application.email).exclude(email="")


def _namesakes(answers: Answers) -> QuerySet[Customer]:
    """Those with the same name in kana, who share a phone, a birthday or the supply point."""
    shared = Q(phone=answers["phone"]) | Q(contracts__supply_point=answers["supply_point"] or "-")
    if answers["born_on"]:
        shared |= Q(born_on=answers["born_on"])
    alike = Customer.objects.filter(pk__in=Customer.objects.filter(shared).values("pk"))
    unspaced = Replace("name_kana", Value(" "), Value(""))
    return alike.filter(Exact(unspaced, answers["name_kana"].replace(" ", "")))


def _open_questions(answers: Answers, today: date) -> Iterator[BillingError]:
    if not answers["is_surely_served"]:
        yield BillingError(_("Check that we supply this address."))
    if not fits_postal_code(answers["address"], answers["postal_code"]):
        yield BillingError(_("The address is not in the city of its postal code."))
    applicant = applicant_from(answers, today)
    if applicant.age is not None and applicant.age < ADULT_AGE and not applicant.guardian_consents:
        yield BillingError(_("The applicant is a minor, and names no guardian."))
    if start_day(answers, today) is None:
        yield BillingError(_("The reading calendar has no coming day for this address."))
