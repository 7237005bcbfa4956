"""What may have happened between a backup and its restore, and what staff do about each."""

from collections.abc import Iterator

from django.utils import timezone
from django.utils.translation import gettext as _

from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.debits.models import Debit
from billing.collecting.partners.handover import waiting_for
from billing.collecting.partners.models import PartnerBatch
from billing.collecting.refunds import paying
from billing.contracts.company.models import Company
from billing.contracts.models import PaymentMethod
from billing.contracts.offering import unused_records
from billing.invoicing.issuing import last_invoice_number
from billing.invoicing.models import format_number
from billing.office.resuming.pausing import BATCHES
from billing.receivables.payments.requests import still_to_ask
from billing.rules.sections.payment_terms import Method
from billing.toolkit.restores import Restore

Doubt = tuple[str, str]  # a subject, and what to do


def what_may_have_happened(restore: Restore) -> list[Doubt]:
    since = f"{timezone.localtime(restore.backup_made_at):%Y-%m-%d %H:%M}"
    invoices = _(
        "Our last number is %(number)s. Find the highest that was mailed or posted since, and give "
        "it, so that no number is used twice. Lost bills are issued again under new numbers."
    )
    return [
        (_("Backup"), _("Whatever was done after %(time)s is not in it.") % {"time": since}),
        (_("Invoice numbers"), invoices % {"number": format_number(last_invoice_number())}),
        *_sent(),
        *_received(),
    ]


def files_may_have_gone() -> bool:
    return any(_sent())


def _sent() -> Iterator[Doubt]:
    company = Company.current()
    if company.debit_client_code and PaymentMethod.objects.filter(kind=Method.DEBIT).exists():
        words = _(
            "%(count)s bills were waiting, and more may have followed. Give each request that went "
            "to the bank since, or its customers may be debited twice."
        )
        yield _("Debit requests"), words % {"count": f"{still_to_ask(Method.DEBIT).count():,}"}
    if company.transfer_client_code:
        words = _(
            "%(count)s refunds were waiting, and more may have followed. Give each file that went "
            "to the bank since, or they may be paid twice."
        )
        yield _("Refund files"), words % {"count": f"{paying.waiting().count():,}"}
    if "partnerbatch" not in unused_records():
        words = _(
            "%(count)s bills were waiting, and more may have followed. Give each file that went "
            "to a partner since, or they may be collected twice."
        )
        count = sum(waiting_for(bill).count() for bill in PartnerBatch.Bill)
        yield _("Partners' files"), words % {"count": f"{count:,}"}
    if names := [str(each) for batches in BATCHES for each in batches.unwritten()]:
        words = _("These may have been sent since, so no export offers them again: %(names)s")
        yield _("Files not downloaded"), words % {"names": ", ".join(names)}


def _received() -> Iterator[Doubt]:
    if "pointbatch" not in unused_records():
        yield _("Points"), _("If a file of points was sent since, take its rows out of the next.")
    if cards_are_taken():
        words = _("Charges, refunds and disputes since then are fetched, and booked or held.")
        yield "Stripe", words
    words = _(
        "Import the bank statements, store reports, debit results and payments since then, before "
        "the next day's work chases anyone. %(count)s debits were awaiting their result. "
        "A slip that was posted since then goes to unmatched money when it is paid."
    )
    awaited = Debit.objects.filter(request__status="open").count()
    yield _("Money in"), words % {"count": f"{awaited:,}"}
    words = _(
        "Enter again the readings, prices, contracts, corrections and procedures since then. "
        "Mail and letters that were waiting may reach customers a second time."
    )
    yield _("Other work"), words
