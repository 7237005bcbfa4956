from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract, Customer
from billing.documents.models import StoredPdf
from billing.invoicing.models import Invoice
from billing.invoicing.slips.models import Slip
from billing.toolkit.batch_files import BatchFile

KINDS_WITH_CODES = ("claim_code", "invitation")  # notices that no page may show
STATEMENT = "statement"  # the kind of notice that encloses several invoices
MAY_NEED_PRINTING = Q(print_batch=None) & (
    Q(by_post=True) & ~Q(status="cancelled")
    | Q(status="failed")
    | Q(status="pending", notice__isnull=False)
    | Q(status="no_address", notice__isnull=False)
)


class Notice(models.Model):
    """A message to a customer, kept in the words that were sent."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, "notices", verbose_name=_("contract"), null=True
    )
    kind = models.SlugField(db_index=False)  # the name of its template
    day = models.DateField(_("date"), db_index=True)
    language = models.CharField(max_length=2)
    subject = models.TextField(_("subject"))
    body = models.TextField(_("text"))
    enclosure = models.ForeignKey(StoredPdf, models.PROTECT, "+", null=True)
    addressee = models.JSONField(null=True)  # name, postal_code and address, if it is no customer

    def __str__(self) -> str:
        return self.subject


class PrintBatch(BatchFile):
    day = models.DateField(_("date"))
    path = models.CharField(max_length=200, blank=True)  # empty until its PDF has been made

    class Meta:
        verbose_name = _("print batch")
        verbose_name_plural = _("print batches")

    def __str__(self) -> str:
        return f"letters-{self.day}-{self.pk}.pdf"


class Delivery(models.Model):
    """An outbox row, written in the transaction that causes it. `status` is that of its mail."""

    class Status(models.TextChoices):
        PENDING = "pending", _("Waiting")
        SENT = "sent", _("Sent")
        NO_ADDRESS = "no_address", _("No e-mail address")
        FAILED = "failed", _("Failed")
        CANCELLED = "cancelled", _("Cancelled")
        ENCLOSED = "enclosed", _("With the statement")

    customer = models.ForeignKey(
        Customer, models.PROTECT, "deliveries", verbose_name=_("customer"), null=True
    )
    invoice = models.ForeignKey(
        Invoice, models.PROTECT, "deliveries", verbose_name=_("invoice"), null=True
    )
    notice = models.ForeignKey(Notice, models.PROTECT, "deliveries", null=True, db_index=False)
    slip = models.ForeignKey(Slip, models.PROTECT, "+", null=True, db_index=False)
    by_post = models.BooleanField(_("also by post"), default=False)
    print_batch = models.ForeignKey(
        PrintBatch,
        models.PROTECT,
        "letters",
        verbose_name=_("print batch"),
        null=True,
        db_index=False,
    )
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.PENDING)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    retry_at = models.DateTimeField(_("next attempt"), null=True, blank=True)
    failing_since = models.DateTimeField(null=True, editable=False)  # while other mail could go
    claimed_until = models.DateTimeField(null=True, editable=False)
    last_error = models.TextField(_("last error"), blank=True)
    sent_to = models.EmailField(_("sent to"), blank=True)
    sent_at = models.DateTimeField(_("sent at"), null=True, blank=True)

    class Meta:
        verbose_name = _("mail")
        verbose_name_plural = _("mail")
        indexes = [
            models.Index(fields=["id"], condition=Q(status="pending"), name="outbox"),
            models.Index(fields=["id"], condition=Q(status="failed"), name="failed_mail"),
            models.Index(fields=["notice"], condition=~Q(notice=None), name="mail_of_notice"),
            models.Index(fields=["print_batch"], condition=~Q(print_batch=None), name="letters"),
            models.Index(fields=["id"], condition=MAY_NEED_PRINTING, name="to_print"),
        ]

    def __str__(self) -> str:
        return str(self.notice or self.invoice)

    @property
    def address(self) -> str:
        """The customer's as it is now, or the one that it was queued for."""
        return self.customer.email if self.customer else self.sent_to


class MailStop(models.Model):
    """Its one row is there while the sending is stopped."""

    cause = models.TextField()
    blames_addresses = models.BooleanField()
    since = models.DateTimeField(default=timezone.now)
    retry_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.cause

    @property
    def is_paused(self) -> bool:
        return timezone.now() < self.retry_at
