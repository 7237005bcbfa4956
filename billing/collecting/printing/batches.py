"""The day's paper: each letter is an address sheet and its enclosures, in postal-code order."""

from collections.abc import Callable
from datetime import date
from io import BytesIO
from typing import cast

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.company.models import Company
from billing.contracts.models import Customer, lock_customers
from billing.documents.archive import DamagedPdfError
from billing.documents.delivery.mail import delivery_pdfs
from billing.documents.delivery.models import Delivery, Notice, PrintBatch
from billing.documents.invoice import title
from billing.documents.letter import Letter, letter_pdf
from billing.invoicing.models import Invoice
from billing.invoicing.slips.issuing import Asked
from billing.invoicing.slips.models import Slip, latest_slip
from billing.issuing.rebilling import more_slips
from billing.receivables.payments.balances import balances
from billing.toolkit.batches import Progress, batched, no_progress

OnDamage = Callable[[DamagedPdfError], object]

LETTERS_A_FILE = 300
SLIP_IS_NEWER = "※ その後のご入金や訂正を反映し、払込票は現在の残額{amount:,}円で作成しています。"
DEMANDS = ("reminder", "cut_off_notice", "collection_failed", "slip_reissued")  # marked for post


def waiting_for_print() -> QuerySet[Delivery]:
    """Those who get paper, and those whom mail has not reached."""
    unreached = Q(status=Delivery.Status.FAILED) | Q(notice__isnull=False, customer__email="") & ~Q(
        notice__kind__in=DEMANDS
    )
    wanted = Delivery.objects.filter(Q(by_post=True) | unreached, print_batch=None).exclude(
        customer=None
    )
    return wanted.exclude(status=Delivery.Status.CANCELLED).exclude(notice__kind="reading")


def make_batches(
    day: date, on_damage: OnDamage, progress: Progress = no_progress
) -> list[PrintBatch]:
    """Put what is waiting into batches, and make every batch's PDF that is not made yet."""
    return [each for each in plan_batches(day) if make_pdf(each, on_damage, progress)]


@transaction.atomic
def plan_batches(day: date) -> list[PrintBatch]:
    """Returns every batch that has no PDF yet."""
    Company.issuer()
    Company.objects.select_for_update().get()  # or two runs could each print a letter
    ids = list(_in_postal_order(waiting_for_print()).values_list("pk", flat=True))
    for some in batched(ids, LETTERS_A_FILE):
        batch = PrintBatch.objects.create(day=day)
        Delivery.objects.filter(pk__in=some).update(print_batch=batch)
    return list(PrintBatch.objects.filter(path="").order_by("pk"))


def make_pdf(batch: PrintBatch, on_damage: OnDamage, progress: Progress = no_progress) -> bool:
    """False if nothing is left in it, or if another process has made it first."""
    from pypdf import PdfWriter  # every command would pay a tenth of a second for it

    company, writer, left_out = Company.issuer(), PdfWriter(), {}
    for delivery in _in_postal_order(batch.letters.select_related("customer", "notice", "slip")):
        progress(1)
        if _is_moot(delivery):
            left_out[delivery.pk] = False
            continue
        try:
            enclosures = delivery_pdfs(delivery).values()
        except DamagedPdfError as error:
            left_out[delivery.pk] = delivery.by_post
            on_damage(error)
            continue
        for pdf in (letter_pdf(_letter(delivery, company, batch.day), company), *enclosures):
            writer.append(BytesIO(pdf), import_outline=False)
    if writer.pages:
        writer.write(content := BytesIO())
        batch.path = default_storage.save(f"letters/{batch}", ContentFile(content.getvalue()))
    with transaction.atomic():
        unmade = PrintBatch.objects.filter(pk=batch.pk, path="")
        if is_first := bool(unmade.update(path=batch.path)):
            for pk, by_post in left_out.items():
                Delivery.objects.filter(pk=pk).update(print_batch=None, by_post=by_post)
            unmade.delete()
    return is_first and bool(batch.path)


def _in_postal_order(deliveries: QuerySet[Delivery]) -> QuerySet[Delivery]:
    return deliveries.order_by("customer__postal_code", "customer", "pk")


def _is_paid(slip: Slip) -> bool:
    return not balances(Invoice.objects.filter(pk__in=slip.invoice_ids))


def _is_moot(delivery: Delivery) -> bool:
    """A demand that has been met since it was written."""
    return bool(
        delivery.slip
        and not delivery.invoice_id
        and delivery.notice.kind != "statement"
        and _is_paid(delivery.slip)
    )


@transaction.atomic
def _slip_to_print(delivery: Delivery, company: Company, day: date) -> Slip | None:
    """For what is owed today. None if paid or replaced since: a slip in the hand gets paid."""
    slip = delivery.slip
    if slip is None:
        return None
    lock_customers([slip.invoice.customer_id])
    owed = balances(Invoice.objects.filter(pk__among=slip.invoice_ids))
    if not owed or latest_slip(slip.invoice) != slip:
        return None
    if sum(owed.values()) != slip.amount:
        [slip] = more_slips([Asked(owed, slip.due_on)], company, max(day, slip.issued_on))
        Delivery.objects.filter(pk=delivery.pk).update(slip=slip)
    return slip


def _letter(delivery: Delivery, company: Company, day: date) -> Letter:
    slip, invoice = _slip_to_print(delivery, company, day), delivery.invoice
    customer = cast(Customer, delivery.customer)  # no other is put in a batch
    with translation.override("ja"):
        if invoice and not delivery.notice:
            context = {"invoice": invoice, "slip": slip, "had_slip": delivery.slip_id}
            body = render_to_string("billing/cover_letter.txt", context).strip()
            subject, written_on = f"{title(invoice)}の送付について", day
        else:
            notice = Notice.objects.get(deliveries=delivery)
            subject, body, written_on = notice.subject, notice.body, notice.day
    if slip and slip != delivery.slip:
        body += f"\n{SLIP_IS_NEWER.format(amount=slip.amount)}"
    about = invoice.contract if invoice else delivery.notice and delivery.notice.contract
    is_theirs = about and about.customer_id == customer.pk
    place = about.posted_to if about and is_theirs else (customer.postal_code, customer.address)
    return Letter(customer, place, written_on, subject, body, slip)
