"""Starting and ending a dispute or an extension, with all that follows from it."""

from datetime import date

from billing.collecting.arrears.cases import open_cases, review
from billing.contracts.models import Contract
from billing.invoicing.pauses import Pause, pauses_on
from billing.issuing.accounts.updating import update_accounts


def pause(contract: Contract, kind: str, today: date, until: date | None, reason: str) -> None:
    """The customer must be locked."""
    contract.pauses.create(kind=kind, starts_on=today, ends_on=until, reason=reason)
    update_accounts([contract.customer_id], today)  # money passes over a paused debt
    for case in open_cases().filter(contract=contract):
        review(case, today)


def end_dispute(contract: Contract, reason: str, today: date) -> None:
    """The one that was opened for this reason. The customer must be locked."""
    own = pauses_on(today).filter(contract=contract, kind=Pause.Kind.DISPUTE, reason=reason)
    if own.filter(ends_on=None).update(ends_on=today):
        update_accounts([contract.customer_id], today)
