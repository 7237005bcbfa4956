import re
import secrets
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import count
from typing import ClassVar

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.company.models import Company, exact_digits, validate_postal_code
from billing.contracts.encryption import EncryptedField
from billing.contracts.search_key import Searchable, SearchKeyField
from billing.rules.basics.dates import ONE_DAY
from billing.rules.metering.readings import MAIN_METER, Dial, Opening
from billing.rules.sections.payment_terms import Method
from billing.tariffs.models import within
from billing.toolkit.banks import directory
from billing.toolkit.fields import ValidatedCharField
from billing.toolkit.lookups import Ids
from billing.toolkit.wording import SPELLERS, spelled

METER_DIGITS_RANGE = (3, 9)
METHOD_LABELS = {
    Method.SLIP.value: _("Payment slip"),
    Method.DEBIT.value: _("Direct debit"),
    Method.CARD.value: _("Credit card"),
    Method.CARRIER.value: _("With the mobile bill"),
}
SPELLERS["methods"] = SPELLERS["method"] = lambda text: re.sub(
    "[a-z]+", lambda kind: str(METHOD_LABELS.get(kind[0], kind[0])), text
)


class Customer(models.Model):
    """Who is billed. A customer needs no login."""

    number = models.CharField(
        _("customer number"),
        max_length=20,
        unique=True,
        validators=[RegexValidator(r"^[0-9A-Z]+\Z")],
    )
    name = models.CharField(_("customer name"), max_length=60)
    name_kana = models.CharField(_("name in kana"), max_length=120)
    email = models.EmailField(
        _("e-mail"),
        blank=True,
        db_index=True,
        help_text=_("Invoices go here, and whoever verifies this address can see them online."),
    )
    billing_name = models.CharField(
        _("name on bills"), max_length=60, blank=True, help_text=_("If it is not the customer's.")
    )
    postal_code = models.CharField(
        _("postal code"), max_length=7, validators=[validate_postal_code]
    )
    address = models.CharField(_("billing address"), max_length=120)
    phone = models.CharField(_("phone"), max_length=11, blank=True, db_index=True)
    born_on = models.DateField(_("date of birth"), null=True, blank=True)
    language = models.CharField(
        _("language of mail"), max_length=2, choices={"ja": "日本語", "en": "English"}, default="ja"
    )
    mail_readings = models.BooleanField(_("mail each new reading"), default=True)
    mail_pdfs = models.BooleanField(_("attach invoice PDFs"), default=True)
    has_one_statement = models.BooleanField(
        _("one statement for all sites"),
        default=False,
        help_text=_("Sites on a plan that forbids it are still billed one by one."),
    )
    refused_email = models.CharField(max_length=254, blank=True, editable=False)  # it bounced
    # If a mail service told us so afterwards, and not the server at once.
    bounce_reported_at = models.DateTimeField(null=True, editable=False)
    search_key = SearchKeyField(blank=True, editable=False)

    objects: ClassVar[models.Manager["Customer"]] = Searchable.as_manager()

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")

    def __str__(self) -> str:
        return f"{self.number} {self.name}"

    def clean(self) -> None:
        self.email = self.email.lower()

    @property
    def mail_bounces(self) -> bool:
        return bool(self.email) and self.email == self.refused_email

    @property
    def addressee(self) -> str:
        return self.billing_name or self.name


def new_customer_number() -> str:
    """Random, so that one number tells nothing of another."""
    numbers = (f"2{secrets.randbelow(10**10):010}" for _attempt in count())
    return next(each for each in numbers if not Customer.objects.filter(number=each).exists())


def opening_day(start_date: date, start_kind: str) -> date:
    """A move-in is read on its first day. A switch was read the day before."""
    return start_date if start_kind == "move_in" else start_date - ONE_DAY


def is_supply_point(number: str) -> bool:
    if re.fullmatch("[0-9]{17}", number):
        return True
    return bool(re.fullmatch("[0-9A-Z]{1,17}", number)) and Company.current().own_supply_points


def validate_supply_point(number: str) -> None:
    if not is_supply_point(number):
        raise ValidationError(_("Enter {count} digits.").format(count=17))


class Contract(models.Model):
    class StartKind(models.TextChoices):
        SWITCH = "switch", _("Switch of retailer")
        MOVE_IN = "move_in", _("Move-in")

    customer = models.ForeignKey(Customer, models.PROTECT, "contracts", verbose_name=_("customer"))
    supply_point = ValidatedCharField(
        _("supply point number"), max_length=17, validators=[validate_supply_point]
    )
    postal_code = models.CharField(
        _("postal code"), max_length=7, validators=[validate_postal_code]
    )
    address = models.CharField(_("supply address"), max_length=120)
    # Where this site's post goes after a move, if the customer's other post stays as it was.
    forward_postal_code = models.CharField(max_length=7, blank=True, editable=False)
    forward_address = models.CharField(
        _("its post is forwarded to"), max_length=120, blank=True, editable=False
    )
    accepted_on = models.DateField(_("application accepted on"), null=True, blank=True)
    contracted_on = models.DateField(
        _("supply first began on"),
        null=True,
        blank=True,
        help_text=_("If that was before the first billed day."),
    )
    start_date = models.DateField(_("first billed day"))
    start_kind = models.CharField(_("started by"), max_length=10, choices=StartKind)
    start_reading = models.PositiveIntegerField(
        _("opening reading"), null=True, blank=True, help_text=_("Empty until supply starts.")
    )
    meter_digits = models.PositiveSmallIntegerField(
        _("meter digits"), default=4, validators=within(*METER_DIGITS_RANGE)
    )
    meter_serial = models.CharField(_("meter serial number"), max_length=30, blank=True)
    contracted_flow = models.PositiveIntegerField(
        _("contracted flow (m³/h)"), null=True, blank=True
    )
    virtual_account = models.CharField(
        _("virtual account for transfers"), max_length=7, blank=True, validators=exact_digits(7)
    )
    end_date = models.DateField(_("last billed day"), null=True, blank=True, editable=False)
    voided_on = models.DateField(_("made void on"), null=True, blank=True, editable=False)
    district = models.CharField(_("reading district"), max_length=20, blank=True)
    designated_line = models.CharField(
        _("designated line"), max_length=11, blank=True, editable=False
    )
    # With the watts of a generator. None until the customer has told us.
    appliances = models.JSONField(null=True, editable=False)
    carried_to = models.DateField(default=date.min, editable=False)  # by the last carry-over
    usage_told_until = models.DateField(default=date.min, editable=False)
    pressure_kpa = models.DecimalField(
        _("high supply pressure (kPa)"),
        max_digits=7,
        decimal_places=3,
        null=True,
        blank=True,
        validators=[MaxValueValidator(Decimal(7000))],
        help_text=_("Only for supply above 2.5 kPa. Usage is corrected for it."),
    )
    paper_notice = models.BooleanField(_("wants a paper notice"), default=False)
    carry_over = models.BooleanField(_("small bills may be carried over"), default=True)
    exit_fee_excused = models.BooleanField(
        _("excused from the early exit fee"),
        default=False,
        help_text=_(
            "Otherwise a switch of retailer in mid-term is charged, if the plan has a fee."
        ),
    )

    class Meta:
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")
        indexes = [models.Index(fields=["supply_point", "start_date"], name="by_supply_point")]
        constraints = [
            models.UniqueConstraint(
                fields=["supply_point"],
                condition=Q(start_reading=None, voided_on=None),
                name="one_start_awaited",
                violation_error_message=_(
                    "Another contract is waiting to start at this supply point."
                ),
            ),
            models.CheckConstraint(
                condition=Q(end_date__gte=F("start_date")), name="ends_after_start"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.supply_point} {self.customer.name}"

    def clean(self) -> None:
        if self.start_reading is None and self.pk and self.readings.exists():
            raise ValidationError({"start_reading": _("A contract with readings needs this.")})
        if self.pressure_kpa is not None and self.pressure_kpa <= Decimal("2.5"):
            raise ValidationError({"pressure_kpa": _("Leave this empty up to 2.5 kPa.")})
        if (
            self.start_reading
            and self.meter_digits
            and len(str(self.start_reading)) > self.meter_digits
        ):
            raise ValidationError({"start_reading": _("This has more digits than the meter.")})
        others = Contract.objects.filter(supply_point=self.supply_point).exclude(pk=self.pk)
        if self.start_date and any(self.overlaps(other) for other in others):
            raise ValidationError(_("Another contract covers this supply point on those days."))

    @property
    def is_supplied(self) -> bool:
        """Whether it has had its opening reading and is not void. It may have ended since."""
        return self.start_reading is not None and not self.voided_on

    @property
    def posted_to(self) -> tuple[str, str]:
        """A postal code and an address."""
        if self.forward_address:
            return self.forward_postal_code, self.forward_address
        return self.customer.postal_code, self.customer.address

    @property
    def supplied_since(self) -> date:
        return self.contracted_on or self.start_date

    @property
    def is_over(self) -> bool:
        return bool(self.end_date or self.voided_on)

    def overlaps(self, other: "Contract") -> bool:
        if not (self.is_supplied and other.is_supplied):
            return False
        return self.start_date <= (other.end_date or date.max) and other.start_date <= (
            self.end_date or date.max
        )

    @property
    def opened_on(self) -> date:
        """The day of the opening reading."""
        return opening_day(self.start_date, self.start_kind)

    @property
    def opening(self) -> Opening:
        dial = Dial(self.start_reading or 0, self.meter_digits, self.opened_on)
        return Opening(self.start_date, {MAIN_METER: dial}, self.opened_on == self.start_date)


def holders_of(contracts: Ids) -> Iterable[tuple[int, int]]:
    """Each contract and its customer."""
    return Contract.objects.filter(pk__among=contracts).values_list("pk", "customer")


class Transfer(models.Model):
    """A contract passed to a new holder. From then on the two customers are one account."""

    contract = models.ForeignKey(Contract, models.PROTECT, "transfers")
    former = models.ForeignKey(Customer, models.PROTECT, "+")
    successor = models.ForeignKey(Customer, models.PROTECT, "+")
    day = models.DateField()
    takes_credit = models.BooleanField()  # unless the former holder kept another contract

    def __str__(self) -> str:
        return f"{self.day} {self.former_id} → {self.successor_id}"


def with_linked(customers: Iterable[int]) -> tuple[set[int], list[Transfer]]:
    """These and all whom transfers link to them, and those transfers in order."""
    found, transfers = {*customers}, dict[int, Transfer]()
    new = found.copy()
    while new:
        linking = Transfer.objects.filter(Q(former__among=new) | Q(successor__among=new))
        transfers |= {each.pk: each for each in linking}
        new = {pk for t in transfers.values() for pk in (t.former_id, t.successor_id)} - found
        found |= new
    return found, [transfers[pk] for pk in sorted(transfers)]


class ContractPlan(models.Model):
    """The plan for periods that start on or after `starts_on`."""

    contract = models.ForeignKey(Contract, models.CASCADE, "plans", verbose_name=_("contract"))
    starts_on = models.DateField(_("starts on"))
    plan = models.SlugField(_("plan"), max_length=60, db_index=False)
    option = models.SlugField(_("option"), max_length=60, blank=True, db_index=False)
    contracted_flow = models.PositiveIntegerField(
        _("new contracted flow (m³/h)"), null=True, blank=True
    )

    class Meta:
        verbose_name = _("contract plan")
        verbose_name_plural = _("contract plans")
        constraints = [models.UniqueConstraint(fields=["contract", "starts_on"], name="one_plan")]
        indexes = [models.Index(fields=["plan"], name="plans_held")]

    def __str__(self) -> str:
        return spelled("plan", f"{self.plan} {self.option}".strip())


class PaymentMethod(models.Model):
    """How invoices issued on or after `starts_on` are paid. With none in force, it is by slip."""

    class AccountType(models.TextChoices):
        ORDINARY = "1", _("Ordinary account")
        CURRENT = "2", _("Current account")
        TAX_RESERVE = "3", _("Tax reserve account")
        OTHER = "9", _("Other account")

    contract = models.ForeignKey(Contract, models.CASCADE, "methods", verbose_name=_("contract"))
    kind = models.CharField(_("payment method"), max_length=10, choices=METHOD_LABELS)
    starts_on = models.DateField(
        _("starts on"), null=True, blank=True, help_text=_("Empty until it has been set up.")
    )
    chosen_on = models.DateField(_("chosen on"), null=True, blank=True, editable=False)
    is_usable = models.BooleanField(default=True, editable=False)  # until the bank says otherwise
    bank_code = models.CharField(
        _("bank code"), max_length=4, blank=True, validators=exact_digits(4)
    )
    branch_code = models.CharField(
        _("branch code"), max_length=3, blank=True, validators=exact_digits(3)
    )
    account_type = models.CharField(
        _("account type"), max_length=1, blank=True, choices=AccountType
    )
    account_number = EncryptedField(_("account number"), max_length=7, blank=True)
    post_number = EncryptedField(max_length=14, blank=True)  # Japan Post's 記号-番号, as entered
    account_holder = models.CharField(_("account holder"), max_length=120, blank=True)
    card_reference = models.CharField(_("card reference"), max_length=200, blank=True)
    card_label = models.CharField(max_length=40, blank=True)  # as in "Visa 4242"
    line_number = models.CharField(_("mobile line"), max_length=11, blank=True)

    class Meta:
        verbose_name = _("payment method")
        verbose_name_plural = _("payment methods")
        constraints = [
            models.UniqueConstraint(fields=["contract", "starts_on"], name="one_method"),
            models.UniqueConstraint(
                fields=["contract"], condition=Q(starts_on=None), name="one_method_waiting"
            ),
        ]
        indexes = [models.Index(fields=["contract"], condition=Q(is_usable=False), name="unusable")]

    def __str__(self) -> str:
        return self.get_kind_display()

    @property
    def masked(self) -> str:
        """Enough for its owner to recognise it."""
        if self.account_number:
            place = directory.describe(self.bank_code, "" if self.post_number else self.branch_code)
            return f"{place} ****{(self.post_number or self.account_number)[-3:]}"
        return f"***-****-{self.line_number[-4:]}" if self.line_number else self.card_label


class Service(models.Model):
    """An add-on, billed in full with each period whose last day it covers."""

    contract = models.ForeignKey(Contract, models.CASCADE, "services", verbose_name=_("contract"))
    name = models.CharField(_("name on the invoice"), max_length=40)
    yen = models.PositiveIntegerField(_("yen a month, tax included"), validators=within(1, 10**6))
    starts_on = models.DateField(_("starts on"))
    ends_on = models.DateField(_("ends on"), null=True, blank=True)

    class Meta:
        verbose_name = _("add-on service")
        verbose_name_plural = _("add-on services")
        constraints = [
            models.CheckConstraint(
                condition=Q(ends_on__gte=F("starts_on")),
                name="service_ends_after_start",
                violation_error_message=_("A service cannot end before it starts."),
            )
        ]

    def __str__(self) -> str:
        return self.name

    def covers(self, day: date) -> bool:
        return self.starts_on <= day <= (self.ends_on or date.max)
