from datetime import date

from django.db.models import Exists, OuterRef, Sum
from django.utils.translation import gettext_noop as _

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.issuing.run.billrun import wound_up
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.accounts.models import AccountState
from billing.receivables.ledger.balances import net_debit
from billing.receivables.ledger.models import Account


def report_leavers_in_credit(day: date) -> int:
    """Credit waits for the next bill. Where there will be none, staff must pay it back."""
    is_done = Exists(wound_up().filter(pk=OuterRef("pk")))
    billed_on = Contract.objects.filter(~is_done, customer=OuterRef("pk"))
    with_credit = AccountState.objects.exclude(credit=[]).values("customer")
    balances = Customer.objects.filter(~Exists(billed_on), pk__in=with_credit).annotate(
        owed=net_debit(Account.RECEIVABLE, "entries__")
    )
    in_credit = list(balances.filter(owed__lt=0).values_list("pk", "owed"))
    for customer, owed in in_credit:
        _report(customer, f"{-owed:,}", day)
    return len(in_credit)


def _report(customer: int, credit: str, day: date) -> None:
    invoices = Invoice.objects.filter(customer=customer).order_by("pk")
    written_off = invoices.alias(given_up=Sum("debt__write_offs__amount")).filter(given_up__gt=0)
    if given_up := written_off.first():
        message = _(
            "There is %(credit)s yen of credit, but invoice %(invoice)s is written off. "
            "Undo the write-off before you refund anything."
        )
        values = {"credit": credit, "invoice": given_up}
        report(given_up.contract_id, Hold.Reason.PAYMENT, day, message, **values)
    elif contract := Contract.objects.filter(customer=customer).order_by("pk").last():
        message = _("The last bill has been issued. Refund the credit of %(credit)s yen.")
        report(contract.pk, Hold.Reason.REFUND_DUE, day, message, credit=credit)
    elif last := invoices.last():
        message = _(
            "The former holder, %(customer)s, has %(credit)s yen of credit. If it was paid for a "
            "debt that has been passed on, move the payment to the new holder. If not, refund it."
        )
        values = {"customer": last.customer, "credit": credit}
        report(last.contract_id, Hold.Reason.PAYMENT, day, message, **values)
