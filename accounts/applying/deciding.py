"""Submitting an application, and its outcome: accepted, referred to staff, or declined."""

import json
from datetime import date

from django.db import IntegrityError, transaction
from django.utils.translation import get_language
from django.utils.translation import gettext_noop as _

from accounts.applying import checks
from accounts.applying.draft import Draft
from accounts.applying.enrolling import enrol
from accounts.applying.models import Answers, Application, stored_messages
from accounts.applying.moving import book_move_out
from billing.contracts.company.models import Company
from billing.documents.delivery.notices import notify_address, send_soon
from billing.rules.errors import BillingError
from billing.rules.sections.contract_terms import Effect
from billing.toolkit.wording import describe

Status = Application.Status
SITE_TAKEN = _("Another contract is waiting to start at this supply point.")


@transaction.atomic
def submit(application: Application, today: date) -> Application:
    """Safe to repeat. An online applicant must have a login, whose address is verified."""
    _require_set_up()
    application = _locked(application)
    if application.status != Status.DRAFT:
        return application
    draft = Draft(application, today)
    if draft.next_step:
        raise BillingError(_("Something has changed since you filled this in. Please check it."))
    answers = draft.answers | {"language": "ja" if application.is_on_paper else get_language()}
    application.email = answers.get("email") or ""
    if application.user and not application.is_on_paper:
        application.email = application.user.email
    application.typed, application.submitted_on = "{}", today
    application.name, application.plan_name = answers["name"], answers["plan_name"]
    book_move_out(application, answers, today)
    found = _examine(application, answers, today)
    refused, doubted = found.with_effect(Effect.REFUSE), found.with_effect(Effect.MAY_REFUSE)
    if refused or (doubted and not answers["asks_exception"]):
        application.reasons = stored_messages(each.reason for each in refused + doubted)
        _conclude(application, Status.DECLINED, today)
    elif found.unmet or found.for_staff or not _enrolled(application, answers, today):
        _conclude(application, Status.REFERRED, today)
    return application


@transaction.atomic
def accept(
    application: Application, today: date, staff: str, reason: str, filled_in: Answers
) -> None:
    """Everything is checked again. Staff may overrule only what the terms leave to us."""
    _require_set_up()
    application = _locked(application)
    if application.status not in (Status.REFERRED, Status.DECLINED):
        raise BillingError(_("This application has been decided already."))
    answers = application.answers | filled_in
    found = _examine(application, answers, today)
    if refused := found.with_effect(Effect.REFUSE):
        causes = " ".join(describe(each.reason) for each in refused)
        raise BillingError(_("The terms allow no exception to this. %(causes)s"), causes=causes)
    application.overruled = [each.condition for each in found.with_effect(Effect.MAY_REFUSE)]
    application.decided_by, application.decision_reason = staff, reason
    if not _enrolled(application, answers, today):
        raise BillingError(SITE_TAKEN)


@transaction.atomic
def decline(application: Application, today: date, staff: str, reason: str) -> None:
    application = _still_referred(application)
    application.decided_by, application.decision_reason = staff, reason
    application.reasons = [["%(reason)s", {"reason": reason}]]
    _conclude(application, Status.DECLINED, today)


@transaction.atomic
def cancel(application: Application, today: date) -> None:
    """Before acceptance. Afterwards it is a procedure on the contract."""
    _conclude(_still_referred(application), Status.CANCELLED, today)


def _require_set_up() -> None:
    if cause := Company.issuer().why_nobody_can_apply():
        raise cause


def _examine(application: Application, answers: Answers, today: date) -> checks.Findings:
    found = checks.examine(application, answers, today)
    application.answered, application.supply_point = (
        json.dumps(answers),
        answers["supply_point"] or "",
    )
    application.reasons = stored_messages(each.reason for each in found.unmet)
    application.staff_notes = stored_messages(found.for_staff)
    return found


def _enrolled(application: Application, answers: Answers, today: date) -> bool:
    try:
        with transaction.atomic():
            application.contract = enrol(application, answers, today)
    except IntegrityError:  # another application for the site got there first
        application.staff_notes += stored_messages([BillingError(SITE_TAKEN)])
        return False
    application.status, application.decided_on = Status.ACCEPTED, today
    _forget_account(application)
    application.save()
    return True


def _conclude(application: Application, status: Status, today: date) -> None:
    application.status = status
    application.decided_on = None if status == Status.REFERRED else today
    if status == Status.CANCELLED:
        _forget_account(application)
    application.save()
    email, answers, is_refusal = application.email, application.answers, status == Status.DECLINED
    if email or is_refusal:  # the terms promise its reason
        delivery = notify_address(
            *(email, answers["language"], "application", today, {"application": application}),
            addressee=_addressee(application) if is_refusal else None,
            by_post=is_refusal and application.is_on_paper,
        )
        send_soon(delivery)


def _addressee(application: Application) -> dict[str, str]:
    code, address = application.answers["postal_code"], application.answers["address"]
    if application.moves_from:
        code, address = application.moves_from.posted_to
    return {"name": application.name, "postal_code": code, "address": address}


def _forget_account(application: Application) -> None:
    application.answered = json.dumps(
        {k: v for k, v in application.answers.items() if k != "account"}
    )


def _locked(application: Application) -> Application:
    return Application.objects.select_for_update().get(pk=application.pk)


def _still_referred(application: Application) -> Application:
    application = _locked(application)
    if application.status != Status.REFERRED:
        raise BillingError(_("This application has been decided already."))
    return application
