"""The day's paper: each letter is an address sheet and its enclosures, in postal-code order."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.template.loader import render_to_string
from django.utils import translation

from billing.collecting.printing.slips import slips_to_print
from billing.contracts.company.models import Company
from billing.contracts.models import Customer
from billing.documents.archive import DamagedPdfError
from billing.documents.delivery.envelopes import Enclosure, Envelopes
from billing.documents.delivery.models import (
    MAY_NEED_PRINTING,
    STATEMENT,
    Delivery,
    PrintBatch,
)
from billing.documents.delivery.outbox import has_come
from billing.documents.invoice import invoice_sheet, title
from billing.documents.letter import Letter, letter_sheet, sender_of
from billing.documents.typesetting.sheets import Sheet
from billing.documents.unprintable import check_text
from billing.invoicing.slips.models import Slip
from billing.toolkit.batches import Progress, batched, free_last_batch, no_progress
from billing.toolkit.cores import on_every_core
from billing.toolkit.restores import require_resumed

OnDamage = Callable[[DamagedPdfError], object]

LETTERS_A_FILE = 300
SLIP_IS_NEWER = "※ その後のご入金や訂正を反映し、払込票は現在の残額{amount:,}円で作成しています。"
MAIL_BOUNCES = (
    "※ ご登録のメールアドレスにメールが届きませんでした。"
    "マイページまたはお電話で、新しいアドレスをお知らせください。"
)
DEMANDS = ("reminder", "cut_off_notice", "collection_failed", "slip_reissued")  # marked for post


class Made(NamedTuple):
    path: str  # empty if nothing was left in it, or if another process made it first
    letters: int
    damage: list[tuple[str, dict[str, str]]]  # each a message, and its values


def waiting_for_print() -> QuerySet[Delivery]:
    """Those who get paper, and those whom mail has not reached."""
    has_no_address = Q(notice__isnull=False, customer__email="") & ~Q(notice__kind__in=DEMANDS)
    unreached = Q(status=Delivery.Status.FAILED) | has_no_address
    wanted = Delivery.objects.filter(MAY_NEED_PRINTING).filter(Q(by_post=True) | unreached)
    wanted = wanted.filter(has_come())
    has_nowhere_to_go = Q(customer=None, notice__addressee__isnull=True)
    return wanted.exclude(has_nowhere_to_go).exclude(notice__kind="reading", by_post=False)


def make_batches(
    day: date, on_damage: OnDamage, progress: Progress = no_progress, processes: int | None = None
) -> list[PrintBatch]:
    """Put what is waiting into batches, and make every batch's PDF that is not made yet."""
    planned, made = plan_batches(day), []
    for batch, done in zip(planned, on_every_core(make_pdf, planned, processes), strict=True):
        progress(done.letters)
        for template, values in done.damage:
            on_damage(DamagedPdfError(template, **values))
        if done.path:
            batch.path = done.path
            made.append(batch)
    return made


@transaction.atomic
def plan_batches(day: date) -> list[PrintBatch]:
    """Returns every batch that has no PDF yet."""
    require_resumed()
    Company.issuer()
    Company.objects.select_for_update().get()  # or two runs could each print a letter
    ids = list(_in_postal_order(waiting_for_print()).values_list("pk", flat=True))
    for some in batched(ids, LETTERS_A_FILE):
        batch = PrintBatch.objects.create(day=day)
        Delivery.objects.filter(pk__among=some).update(print_batch=batch)
    return list(PrintBatch.objects.filter(path="").order_by("pk"))


def make_pdf(batch: PrintBatch) -> Made:
    from billing.documents.typesetting import pdf

    free_last_batch()
    company, deliveries = Company.issuer(), _letters_in(batch)
    slips, paid = slips_to_print(deliveries, company, batch.day)
    left_out = {each.pk: False for each in deliveries if each.pk in paid and _is_a_demand(each)}
    wanted = [each for each in deliveries if each.pk not in left_out]
    envelopes, sender = Envelopes(wanted, company), sender_of(company)
    pages, damage = list[pdf.Page](), []
    with translation.override("ja"):
        for delivery in wanted:
            try:
                enclosures = [*envelopes.enclosures(delivery)]
            except DamagedPdfError as error:
                left_out[delivery.pk] = delivery.by_post
                damage.append((error.template, error.values))
            else:
                letter = _letter(delivery, slips.get(delivery.pk), batch.day)
                if delivery.customer_id:
                    to = f"{letter.customer.addressee} {letter.place[1]}"
                    check_text(delivery.customer_id, to, batch.day)
                pages += _pages(letter_sheet(letter, sender), enclosures, company)
    path = default_storage.save(f"letters/{batch}", ContentFile(pdf.write(pages))) if pages else ""
    with transaction.atomic():
        unmade = PrintBatch.objects.filter(pk=batch.pk, path="")
        if is_first := bool(unmade.update(path=path)):
            for pk, by_post in left_out.items():
                Delivery.objects.filter(pk=pk).update(print_batch=None, by_post=by_post)
            unmade.delete()
    return Made(path if is_first else "", len(deliveries), damage)


def _letters_in(batch: PrintBatch) -> list[Delivery]:
    own = Delivery.objects.filter(print_batch=batch)
    own = own.select_related("customer", "notice__contract", "slip__invoice")
    unused = (f"slip__invoice__{name}" for name in ("issuer", "recipient", "details"))
    forwarding = {
        name: F(f"invoice__contract__{name}") for name in ("forward_postal_code", "forward_address")
    }
    return list(_in_postal_order(own.defer(*unused).annotate(**forwarding)))


def _in_postal_order(deliveries: QuerySet[Delivery]) -> QuerySet[Delivery]:
    return deliveries.order_by("customer__postal_code", "customer", "pk")


def _is_a_demand(delivery: Delivery) -> bool:
    """Which is not sent once it has been met."""
    return not delivery.invoice_id and not (delivery.notice and delivery.notice.kind == STATEMENT)


def _pages(letter: Sheet, enclosures: Iterable[Enclosure], company: Company) -> Iterator[Any]:
    """A stored invoice that can be filled in just as it was shares the file's fonts and artwork."""
    from billing.documents.typesetting import filling, pdf

    yield from filling.sheet_pages(letter)
    for each in enclosures:
        page = each.invoice and filling.filled(invoice_sheet(each.invoice, company))
        yield from [page] if page and page.is_in(each.pdf) else pdf.read_pages(each.pdf)


def _letter(delivery: Any, slip: Slip | None, day: date) -> Letter:
    customer, notice = delivery.customer, delivery.notice
    if customer is None:
        stranger = Customer(**notice.addressee)
        place = stranger.postal_code, stranger.address
        return Letter(stranger, place, notice.day, notice.subject, notice.body)
    if notice:
        subject, body, written_on = notice.subject, notice.body, notice.day
    else:
        context = {"invoice": delivery.invoice, "slip": slip, "had_slip": delivery.slip_id}
        body = render_to_string("billing/cover_letter.txt", context).strip()
        subject, written_on = f"{title(delivery.invoice)}の送付について", day
    if slip and slip != delivery.slip:
        body += f"\n{SLIP_IS_NEWER.format(amount=slip.amount)}"
    if customer.mail_bounces:
        body += f"\n{MAIL_BOUNCES}"
    site = (notice and notice.contract) or delivery
    place = customer.postal_code, customer.address
    if site.forward_address:
        place = site.forward_postal_code, site.forward_address
    link = f"{settings.SITE_URL}/accounts/signup/" if notice and notice.kind == "invitation" else ""
    return Letter(customer, place, written_on, subject, body, slip, link)
