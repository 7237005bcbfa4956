"""What a new installation needs before its first bill."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext_lazy as _

from accounts.models import User
from billing import models
from billing.invoicing.models import own_invoices
from billing.rules.errors import BillingError
from portal.admin_site.checklist import State, Step, checklist, may_see
from portal.deploy_checks import mail_has_somewhere_to_go


def steps(user: Any) -> list[Step]:
    """After the first invoice, what is left undone stays until a month is closed.

    From then on, only what stops mail or applications is still worth a word.
    """
    if not may_see(user, models.Company):
        return []
    if not own_invoices().exists():
        return checklist(user, _steps())
    company = models.Company.current()
    is_new = company.plans_on_sale is not None and not models.ClosedMonth.objects.exists()
    lasting = [] if company.is_fictitious else [_mail_step()]
    lasting += [_applications_step(company)] if company.plans_on_sale != [] else []
    left = _steps() if is_new and not company.is_fictitious else lasting
    return checklist(user, (step for step in left if step.state is not State.DONE))


def _mail_step() -> Step:
    return Step(
        _("Connect a mail server"),
        models.Delivery,
        "",
        State.TO_DO if mail_has_somewhere_to_go() else State.DONE,
        _("Whoever runs the server sets EMAIL_URL. Until then, no mail reaches a customer."),
    )


def _applications_step(company: models.Company | None) -> Step:
    waits = company and company.why_nobody_can_apply()
    return Step(
        _("Enter what the contract document must state"),
        models.Company,
        f"{company.pk}/change/" if company else "add/",
        State.TO_DO if waits else State.DONE if company else State.WAITS,
        _(
            "Nobody can apply or move house online without the retailer's registration, the "
            "addresses of the terms and the privacy policy, and the hours for enquiries."
        ),
    )


def _steps() -> Iterator[Step]:
    def state(is_done: object, *, waits: bool = False) -> State:
        return State.DONE if is_done else State.WAITS if waits else State.TO_DO

    try:
        company = models.Company.issuer()
    except BillingError:
        company = None
    stored = models.Company.stored()
    own_page, waits = f"{stored.pk}/change/" if stored else "add/", company is None
    yield Step(
        _("Enter the company's details"),
        models.Company,
        own_page,
        state(company),
        _("Invoices print its name, address and registration number."),
    )
    yield Step(
        _("Choose the plans on sale"),
        models.TariffEdition,
        "on-sale/",
        state(company and company.plans_on_sale != [], waits=waits),
        _("Nobody can apply until you do. For a tariff of your own, upload its edition first."),
    )
    yield _applications_step(stored)
    yield Step(
        _("Enter the bank account and the collection codes"),
        models.Company,
        own_page,
        state(company and company.has_bank_account, waits=waits),
        _("Debit files, slips and refunds need them."),
    )
    yield Step(
        _("Say where you supply"),
        models.SupplyArea,
        "",
        state(models.SupplyArea.objects.exists()),
        _("Postal codes decide which plans an applicant sees."),
    )
    yield Step(
        _("Enter the reading calendar"),
        models.ReadingDay,
        "",
        state(models.ReadingDay.objects.exists()),
        _("A switch starts on the day after a regular reading."),
    )
    yield Step(
        _("Enter the fuel prices"),
        models.FuelPrice,
        "",
        state(models.FuelPrice.objects.exists()),
        _("Each month's unit rates follow from them."),
    )
    yield Step(
        _("Give your staff their roles"),
        User,
        "",
        state(User.objects.filter(is_staff=True).count() > 1),
        _("Some tasks need a second person's approval."),
    )
    yield _mail_step()
    yield Step(
        _("Import the running contracts"),
        models.Contract,
        "import/",
        state(models.Contract.objects.exists()),
        _("If you come from another system. Then import its past usage and opening balances."),
    )
