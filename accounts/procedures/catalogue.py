"""Every procedure, in the order that pages list them."""

from datetime import date

from accounts.procedures import (
    contact,
    endings,
    lines,
    meters,
    owing,
    plan_changes,
    refunds,
    statements,
    transfer,
    voiding,
)
from accounts.procedures.base import ProcedureForm
from billing.contracts.models import Contract
from billing.invoicing.loading import terms_of

_FORMS: tuple[type[ProcedureForm], ...] = (
    plan_changes.ChangePlan,
    plan_changes.RemoveAppliances,
    contact.ChangeContact,
    lines.DesignateLine,
    lines.RemoveLine,
    statements.JoinBills,
    statements.SplitBills,
    endings.MoveOut,
    endings.EndAtNextReading,
    transfer.Transfer,
    meters.TestMeter,
    owing.AskForTime,
    owing.QuestionBill,
    refunds.AskForRefund,
    voiding.CancelApplication,
    voiding.CoolOff,
    meters.RecordOpening,
    plan_changes.ApplianceNotFound,
    voiding.NetworkRefusal,
    endings.SwitchOut,
    endings.Terminate,
)
FORMS = {str(form.kind): form for form in _FORMS}


def open_to_customer(contract: Contract, day: date) -> list[type[ProcedureForm]]:
    edition = terms_of(contract).edition(day)
    return [
        form for form in _FORMS if form.for_customers and form.is_open_to(contract, edition, day)
    ]
