from datetime import date

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_noop as _

from billing.contracts.models import Contract, Customer
from billing.holds.models import Hold
from billing.holds.recording import report
from billing.invoicing.models import Invoice
from billing.ledger.balances import net_debit
from billing.ledger.models import Account
from billing.run.billrun import contracts_to_bill


def report_leavers_in_credit(day: date) -> int:
    """Credit waits for the next bill. Where there will be none, staff must pay it back."""
    billed_on = Exists(contracts_to_bill(date.max).filter(customer=OuterRef("pk")))
    to_start = Contract.objects.filter(customer=OuterRef("pk"), start_reading=None, voided_on=None)
    balances = Customer.objects.filter(~billed_on, ~Exists(to_start)).annotate(
        owed=net_debit(Account.RECEIVABLE, "entries__")
    )
    in_credit = list(balances.filter(owed__lt=0).values_list("pk", "owed"))
    for customer, owed in in_credit:
        if contract := Contract.objects.filter(customer=customer).order_by("pk").last():
            message = _("The last bill has been issued. Refund the credit of %(credit)s yen.")
            report(contract.pk, Hold.Reason.REFUND_DUE, day, message, credit=f"{-owed:,}")
        elif last := Invoice.objects.filter(customer=customer).order_by("pk").last():
            message = _("The former holder, %(customer)s, has %(credit)s yen of credit. Refund it.")
            values = {"customer": last.customer, "credit": f"{-owed:,}"}
            report(last.contract_id, Hold.Reason.PAYMENT, day, message, **values)
    return len(in_credit)
