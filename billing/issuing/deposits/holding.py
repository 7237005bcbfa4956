"""Taking a deposit, using it for an unpaid bill, and giving it back with interest."""

from collections.abc import Mapping
from datetime import date

from dateutil.relativedelta import relativedelta
from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Sum
from django.utils.translation import gettext_noop as _

from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.documents.delivery.notices import notify
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Invoice, live_charges, unbilled_extras
from billing.issuing.accounts.receiving import receive
from billing.issuing.deposits.models import Deposit, DepositRelease
from billing.issuing.run.billrun import wound_up
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.balances import open_invoices
from billing.receivables.payments.models import Payment, Source
from billing.rules.edition import Edition
from billing.rules.errors import BillingError
from billing.rules.receivables.interest import deposit_interest
from billing.rules.sections.payment_terms import Deposits
from billing.tariffs.pricebook import stored_editions

MONTHS_AVERAGED = 3


def held() -> QuerySet[Deposit]:
    released = Sum(F("releases__payment__amount") - F("releases__interest"), default=0)
    return Deposit.objects.alias(released=released).filter(released__lt=F("amount")).order_by("pk")


def recent_monthly_charge(contract: Contract) -> int | None:
    recent = live_charges().filter(contract=contract).order_by("-end")[:MONTHS_AVERAGED]
    amounts = [charge.amount for charge in recent]
    return sum(amounts) // len(amounts) if amounts else None


@transaction.atomic
def take_deposit(contract: Contract, amount: int, expected_monthly: int, day: date) -> Deposit:
    lock_customers([contract.customer_id])
    dossier = terms_of(contract)
    edition = dossier.edition(day)
    terms = deposit_terms(edition)
    limit = terms.months_of_bills * expected_monthly
    already = sum(deposit.balance for deposit in held().filter(contract=contract))
    if already + amount > limit:
        message = _("The terms allow %(limit)s yen more at most.")
        raise BillingError(message, limit=f"{max(limit - already, 0):,}")
    deposit = Deposit.objects.create(
        contract=contract,
        customer=contract.customer,
        edition_id=dossier.book.edition_id(edition),
        day=day,
        amount=amount,
        expected_monthly=expected_monthly,
        held_until=day + relativedelta(years=terms.years),
    )
    post_events([deposit])
    notify(contract, "deposit_taken", day, {"deposit": deposit, "terms": terms})
    return deposit


def use_deposits(
    contract: Contract, debts: Mapping[Invoice, int], reminded_on: date, day: date
) -> bool:
    """Settle what a reminder has not. The customer must be locked. True if any was used."""
    wanted = owed = sum(debts.values())
    for deposit in held().filter(contract=contract, day__lte=day):
        if wanted and (day - reminded_on).days > _terms(deposit).used_days_after_reminder:
            release = _release(deposit, day, wanted)
            wanted -= release.payment.amount
            notify(contract, "deposit_used", day, {"deposit": deposit, "release": release})
    return wanted < owed


@transaction.atomic
def return_deposit(deposit: Deposit, day: date) -> DepositRelease:
    """It settles anything unpaid. The rest is credit, which staff are told to refund."""
    contract = deposit.contract
    lock_customers([contract.customer_id])
    if not held().filter(pk=deposit.pk).exists():
        raise BillingError(_("Nothing is left of this deposit."))
    release = _release(deposit, max(day, deposit.day))
    # Settling a late bill raises interest. A leaver's credit is reported once that is billed.
    unbilled = unbilled_extras().filter(contract=contract) if contract.is_over else ()
    to_come = sum(extra.amount for extra in unbilled)
    credit = max(-amount_owed(contract.customer) - to_come, 0)
    if credit and not to_come:
        message = _("The deposit has been released. Refund the credit of %(credit)s yen.")
        report(contract.pk, Hold.Reason.REFUND_DUE, day, message, credit=f"{credit:,}")
    notify(contract, "deposit_returned", day, {"release": release, "credit": credit})
    return release


def return_due_deposits(day: date) -> int:
    """Those whose time is up, or whose contract has had its final bill."""
    has_ended = Exists(wound_up().filter(pk=OuterRef("contract")))
    due = list(held().filter(Q(held_until__lte=day) | has_ended, day__lte=day))
    for deposit in due:
        return_deposit(deposit, day)
    return len(due)


def deposit_terms(edition: Edition) -> Deposits:
    if edition.deposits is None:
        raise BillingError(_("This plan's terms have no deposit."))
    return edition.deposits


def _terms(deposit: Deposit) -> Deposits:
    return deposit_terms(stored_editions()[deposit.edition_id])


def _release(deposit: Deposit, day: date, most: int | None = None) -> DepositRelease:
    earlier = list(deposit.releases.all())
    since = max((each.payment.day for each in earlier), default=deposit.day)
    interest = deposit_interest(_terms(deposit), deposit.balance, since, max(day, since))
    worth = deposit.balance + interest
    payment = Payment(
        customer_id=deposit.contract.customer_id,
        day=day,
        amount=min(worth, most or worth),
        reference=f"deposit:{deposit.pk}-{len(earlier) + 1}",
        source=Source.DEPOSIT,
        meant_for=[each.pk for each in open_invoices().filter(contract=deposit.contract_id)],
    )
    receive([payment], day)
    release = DepositRelease.objects.create(deposit=deposit, interest=interest, payment=payment)
    post_events([release])
    return release
