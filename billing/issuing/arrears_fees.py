"""Fees for a reminder and for a notice of cut-off. They join the next invoice."""

from collections.abc import Iterable, Mapping
from datetime import date

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice, LineKind
from billing.issuing.accounts.updating import update_accounts
from billing.receivables.accounts.models import Failure
from billing.rules.edition import Edition

FEES = {
    "reminder": (LineKind.REMINDER_FEE.value, "督促手数料"),
    "cut_off_notice": (LineKind.CUT_OFF_NOTICE_FEE.value, "供給停止予告手数料"),
}


def charge_for_demands(
    demands: Iterable[tuple[Contract, str, list[Invoice]]],
    editions: Mapping[int, Edition],
    day: date,
) -> None:
    """Each is a contract, a key of `FEES` and the overdue bills. The newest bill's terms decide."""
    customers = set()
    for contract, step, bills in demands:
        edition = editions[bills[-1].edition_id]
        if yen := edition.arrears_fee(step, day):
            kind, name = FEES[step]
            fee = kind, f"{name}（{day.month}月{day.day}日）", yen
            Failure.objects.create(
                contract=contract,
                day=day,
                debts=[bill.pk for bill in bills],
                by_debit=False,
                fees=[(*fee, edition.tax_percent(day))],
                is_told=True,
                is_reminder=True,
            )
            customers.add(contract.customer_id)
    if customers:
        update_accounts(customers, day)
