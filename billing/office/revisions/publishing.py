"""Taking an uploaded edition into use, or out of use again before it has billed."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import ContractPlan, Customer
from billing.invoicing.models import live_charges
from billing.office.revisions import comparing
from billing.office.revisions.models import PUBLISHABLE, EditionDraft
from billing.office.revisions.questions import questions
from billing.rules.edition import Edition
from billing.rules.errors import BillingError
from billing.tariffs.models import TariffEdition
from billing.tariffs.pricebook import PriceBook
from billing.tariffs.shipped import shipped_editions
from billing.toolkit.batches import Progress, no_progress


def require_publishable(edition: Edition) -> None:
    if _ships(edition.plan, edition.starts_on):
        raise BillingError(
            _("An edition of this plan and day ships with Tanebi. Start on another.")
        )
    if edition.general_plan not in (edition.plan, *PriceBook().catalogue.plans):
        raise BillingError(
            _("There is no plan '%(plan)s' to fall back to."), plan=edition.general_plan
        )
    before = comparing.edition_before(PriceBook(), edition)
    if before and before.area != edition.area:
        message = _("`area` must be '%(area)s', as in %(plan)s.")
        raise BillingError(message, area=before.area, plan=before.plan)
    billed = live_charges().filter(edition__plan=edition.plan, start__gte=edition.starts_on)
    if last := billed.aggregate(last=Max("start"))["last"]:
        message = _("A period from %(day)s has been billed on this plan. Start after that day.")
        raise BillingError(message, day=last)
    same = TariffEdition.objects.filter(plan=edition.plan, starts_on=edition.starts_on).first()
    if same and same.has_billed():
        raise BillingError(_("An edition that has billed cannot change."))


def _ships(plan: str, starts_on: date) -> bool:
    return any((each.plan, each.starts_on) == (plan, starts_on) for each in shipped_editions())


def drafts_of(edition: Edition | TariffEdition) -> QuerySet[EditionDraft]:
    return EditionDraft.objects.filter(plan=edition.plan, starts_on=edition.starts_on)


def _retire_published(edition: Edition | TariffEdition, today: date) -> None:
    drafts_of(edition).filter(published_on__isnull=False, retired_on=None).update(retired_on=today)


def draft_of(
    edition: Edition, name: str, by: str, today: date, progress: Progress = no_progress
) -> EditionDraft:
    before = comparing.edition_before(PriceBook(), edition)
    month, bills = comparing.last_months_bills(before.plan if before else edition.plan, today)
    effect = {
        "against": f"{before.plan} {before.starts_on}" if before else "",
        "keys": comparing.changed_keys(before, edition),
        "month": f"{month:%Y-%m}" if month else "",
        **comparing.effect_on(bills, edition, progress),
    }
    drafts_of(edition).filter(PUBLISHABLE).update(retired_on=today)
    return EditionDraft.objects.create(
        name=name[:255],
        plan=edition.plan,
        starts_on=edition.starts_on,
        content=edition.model_dump(mode="json"),
        effect=effect,
        uploaded_by=by,
    )


@transaction.atomic
def publish(draft: EditionDraft, today: date, confirmed: Collection[str] = ()) -> None:
    """Publish it, if each key in question is `confirmed`. A new plan is not on sale yet."""
    _wait_for_bill_runs(draft.plan)
    _retire_published(draft.edition, today)
    if not EditionDraft.objects.filter(PUBLISHABLE, pk=draft.pk).update(published_on=today):
        raise BillingError(_("This has been published already, or a later upload replaces it."))
    require_publishable(draft.edition)
    if unanswered := [key for key in questions(draft.edition) if key not in confirmed]:
        raise BillingError(_("Correct or confirm %(keys)s first."), keys=", ".join(unanswered))
    plans = PriceBook().catalogue.plans
    if draft.plan not in plans:
        Company.objects.filter(plans_on_sale__isnull=True).update(plans_on_sale=plans)
    TariffEdition.objects.update_or_create(
        plan=draft.plan, starts_on=draft.starts_on, defaults={"content": draft.content}
    )


def may_withdraw(stored: TariffEdition) -> bool:
    earlier = TariffEdition.objects.filter(plan=stored.plan, starts_on__lt=stored.starts_on)
    is_needed = not earlier.exists() and ContractPlan.objects.filter(plan=stored.plan).exists()
    return not (_ships(stored.plan, stored.starts_on) or is_needed or stored.has_billed())


@transaction.atomic
def withdraw(stored: TariffEdition, today: date) -> None:
    _wait_for_bill_runs(stored.plan)
    if not may_withdraw(stored):
        raise BillingError(_("This edition ships with Tanebi, has billed, or is needed."))
    _retire_published(stored, today)
    TariffEdition.objects.filter(pk=stored.pk).delete()


def _wait_for_bill_runs(plan: str) -> None:
    lock_customers(
        Customer.objects.filter(contracts__plans__plan=plan).values_list("pk", flat=True)
    )
