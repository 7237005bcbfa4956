"""A procedure's life: asked for, perhaps decided by staff, carried out, and told at each step."""

from collections.abc import Callable
from datetime import date
from uuid import UUID, uuid4

from django.conf import settings
from django.db import transaction
from django.utils import translation
from django.utils.datastructures import MultiValueDict
from django.utils.translation import gettext_noop as _

from accounts.procedures.base import ProcedureForm, Row, written
from accounts.procedures.catalogue import FORMS
from accounts.procedures.models import ENDINGS, OPEN, Procedure
from billing.contracts.company.models import Company
from billing.contracts.encryption import seal
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.documents.delivery.notices import notify, notify_address, send_soon
from billing.invoicing.loading import terms_of
from billing.rules.errors import BillingError
from billing.toolkit.wording import form_error

Status = Procedure.Status
CLOSED = _("This procedure is no longer open.")


@transaction.atomic
def start(form: ProcedureForm, today: date, by: str = "", key: UUID | None = None) -> Procedure:
    """Take a form, which is checked here if it has not been. The same `key` again does nothing."""
    contract = form.contract
    lock_customers([contract.customer_id])
    if key and (earlier := contract.procedures.filter(key=key).first()):
        return earlier
    contract.refresh_from_db()
    _require_possible(form, today)
    alike = ENDINGS if form.kind in ENDINGS else (form.kind,)
    if contract.procedures.filter(kind__in=alike, status__in=OPEN).exists():
        raise BillingError(
            _("This has been asked for already. Withdraw that request first, or call us.")
        )
    procedure = Procedure.objects.create(
        key=key or uuid4(),
        contract=contract,
        customer=contract.customer,
        kind=form.kind,
        status=Status.WAITING,
        asked_on=form.asked_on,
        by_staff=form.by_staff,
        typed={name: _typed(form, name) for name in form.fields if name != "key"},
        summaries=in_each_language(form.summary),
    )
    if form.needs_staff():
        move_to(procedure, Status.WAITING, today, by)
    else:
        _carry_out(procedure, form, today, by)
    return procedure


@transaction.atomic
def approve(
    procedure: Procedure, kind: type[ProcedureForm], today: date, by: str, note: str
) -> None:
    """What was asked is checked again, against the contract as it is today."""
    procedure = _locked(procedure, Status.WAITING)
    typed = kind.typed_in(procedure)
    form = kind(typed, contract=procedure.contract, asked_on=today, by_staff=True)
    _require_possible(form, today)
    if kind.takes_documents and not (procedure.by_staff or procedure.documents.exists()):
        raise BillingError(_("No document has been uploaded yet."))
    procedure.summaries = in_each_language(form.summary)
    _carry_out(procedure, form, today, by, note)


@transaction.atomic
def decline(procedure: Procedure, today: date, by: str, reason: str) -> None:
    move_to(_locked(procedure, Status.WAITING), Status.DECLINED, today, by, reason)


@transaction.atomic
def withdraw(procedure: Procedure, today: date, by: str, note: str = "") -> None:
    move_to(_locked(procedure, *OPEN), Status.WITHDRAWN, today, by, note)


@transaction.atomic
def complete(procedure: Procedure, today: date, by: str = "", note: str = "") -> None:
    may_wait = procedure.kind == Procedure.Kind.QUESTION  # it can be answered with no pause
    statuses = OPEN if may_wait else (Status.SCHEDULED,)
    procedure = _locked(procedure, *statuses)
    if procedure.kind in ENDINGS and (ended_on := procedure.contract.end_date):
        _redate(procedure, ended_on)
    move_to(procedure, Status.DONE, today, by, note)


def _redate(procedure: Procedure, day: date) -> None:
    """The meter may have been read on another day than was planned."""
    for language, rows in procedure.summaries.items():
        with translation.override(language):
            planned, real = written(procedure.effective_on), written(day)
        rows[:] = [[label, real if value == planned else value] for label, value in rows]
    procedure.effective_on = day


def may_withdraw(procedure: Procedure, today: date) -> bool:
    """For its customer: their own request, until the day that it takes effect."""
    is_theirs = procedure.kind not in (Procedure.Kind.TERMINATION, Procedure.Kind.SWITCH_OUT)
    is_ahead = procedure.status == Status.WAITING or (procedure.effective_on or today) > today
    is_ahead |= procedure.kind in (Procedure.Kind.QUESTION, Procedure.Kind.REFUND)
    return procedure.is_open and is_theirs and is_ahead


def move_to(
    procedure: Procedure, status: Status, today: date, by: str = "", note: str = ""
) -> None:
    _record(procedure, status, today, by, note)
    context = {"procedure": procedure, "note": note, "company": Company.stored()}
    by_post = procedure.kind == Procedure.Kind.TERMINATION
    send_soon(notify(procedure.contract, "procedure", today, context, by_post=by_post))


def _record(procedure: Procedure, status: Status, today: date, by: str, note: str = "") -> None:
    procedure.status = status
    procedure.save()
    procedure.steps.create(day=today, status=status, by=by, note=note)
    if status not in OPEN and procedure.kind in FORMS:
        FORMS[procedure.kind].close(procedure, today)
    is_excused = procedure.kind == Procedure.Kind.SWITCH_OUT and procedure.typed.get("is_excused")
    if is_excused and status == Status.WITHDRAWN:
        Contract.objects.filter(pk=procedure.contract_id).update(exit_fee_excused=False)


def _carry_out(
    procedure: Procedure, form: ProcedureForm, today: date, by: str, note: str = ""
) -> None:
    before = Contract.objects.select_related("customer").get(pk=procedure.contract_id)
    procedure.effective_on = form.effective_on()
    status = form.carry_out(today)
    procedure.contract = contract = Contract.objects.get(pk=procedure.contract_id)
    move_to(procedure, status, today, by, note)
    has_changed_hands = contract.customer_id != before.customer_id
    former, context = before.customer, {"procedure": procedure}
    if former.email and former.email != contract.customer.email:
        send_soon(notify_address(former.email, former.language, "address_replaced", today, context))
    elif has_changed_hands and not former.email:
        notify(before, "address_replaced", today, context, by_post=True)
    if has_changed_hands or contract.voided_on:
        close = _record if has_changed_hands else move_to  # the new holder may not read these
        for moot in contract.procedures.filter(status__in=OPEN):
            close(moot, Status.WITHDRAWN, today, by)


def _require_possible(form: ProcedureForm, today: date) -> None:
    edition = terms_of(form.contract).edition(today)
    is_open = form.is_open_to_staff if form.by_staff else form.is_open_to
    if not is_open(form.contract, edition, today):
        raise BillingError(_("This procedure is not open to this contract now."))
    if not form.is_valid():
        raise form_error(form)


def _typed(form: ProcedureForm, name: str) -> list[str]:
    data = form.data
    if name in form.secret_fields:
        return [seal({name: data.get(name, "")})]
    if isinstance(data, MultiValueDict):
        return list(data.getlist(name))
    return [data[name]] if name in data else []


def in_each_language(rows: Callable[[], list[Row]]) -> dict[str, list[list[str]]]:
    summaries = {}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            summaries[language] = [[str(label), written(value)] for label, value in rows()]
    return summaries


def _locked(procedure: Procedure, *statuses: str) -> Procedure:
    lock_customers([procedure.contract.customer_id])
    if found := Procedure.objects.filter(pk=procedure.pk, status__in=statuses).first():
        return found
    raise BillingError(CLOSED)
