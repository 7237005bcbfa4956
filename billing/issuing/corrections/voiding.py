"""A contract that never was: cancelled, cooled off, or refused by the network operator."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.invoicing.models import live_charges, unbilled_extras
from billing.issuing.accounts.updating import update_accounts
from billing.issuing.corrections.correcting import Scope, correct
from billing.issuing.one_offs import waivable_lines, waive_lines
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import open_run_holds, report
from billing.metering.models import PeriodRuling
from billing.receivables.ledger.balances import amount_owed
from billing.rules.errors import BillingError


@transaction.atomic
def void_contract(contract: Contract, day: date, reason: str) -> int:
    """Credit all that was billed, and bill no more. Returns what is to be paid back."""
    lock_customers([contract.customer_id])
    if not Contract.objects.filter(pk=contract.pk, voided_on=None).update(voided_on=day):
        raise BillingError(_("This contract is void already."))
    contract.refresh_from_db()
    contract.methods.filter(starts_on=None).delete()
    for end in live_charges().filter(contract=contract).values_list("end", flat=True):
        PeriodRuling.objects.update_or_create(
            contract=contract, period_end=end, defaults={"waived": True, "note": reason}
        )
    correct(Scope.of_contract(contract.pk), day, reason)
    for invoice in contract.invoices.order_by("number"):
        if lines := list(waivable_lines(invoice)):
            waive_lines(invoice, lines, day, reason)
    unbilled_extras().filter(contract=contract, amount__gt=0).update(waived_for=reason)
    update_accounts([contract.customer_id], day)
    open_run_holds().filter(contract=contract).update(resolved_on=day)
    credit = max(-amount_owed(contract.customer), 0)
    if credit:
        message = _("The contract is void. Refund the credit of %(credit)s yen.")
        report(contract.pk, Hold.Reason.REFUND_DUE, day, message, credit=f"{credit:,}")
    return credit
