from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.company.models import validate_postal_code
from billing.contracts.encryption import EncryptedField
from billing.rules.dates import ONE_DAY
from billing.rules.edition import Method
from billing.rules.readings import MAIN_METER, Dial, Opening
from billing.tariffs.models import within

METER_DIGITS_RANGE = (3, 9)
METHOD_LABELS = {
    Method.SLIP.value: _("Payment slip"),
    Method.DEBIT.value: _("Direct debit"),
    Method.CARD.value: _("Credit card"),
    Method.CARRIER.value: _("With the mobile bill"),
}


def _digits(count: int) -> list[RegexValidator]:
    return [RegexValidator(rf"^[0-9]{{{count}}}\Z")]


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
    postal_code = models.CharField(
        _("postal code"), max_length=7, validators=[validate_postal_code]
    )
    address = models.CharField(_("billing address"), max_length=120)

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")

    def __str__(self) -> str:
        return f"{self.number} {self.name}"

    def clean(self) -> None:
        self.email = self.email.lower()


def lock_customers(ids: Iterable[int]) -> None:
    """Hold these customers until the transaction ends. Whatever moves their money starts here."""
    customers = Customer.objects.filter(pk__in=ids).order_by("pk")
    list(customers.select_for_update(no_key=True).values_list("pk"))


class Contract(models.Model):
    class StartKind(models.TextChoices):
        SWITCH = "switch", _("Switch of retailer")
        MOVE_IN = "move_in", _("Move-in")

    customer = models.ForeignKey(Customer, models.PROTECT, "contracts", verbose_name=_("customer"))
    supply_point = models.CharField(_("supply point number"), max_length=17, validators=_digits(17))
    postal_code = models.CharField(
        _("postal code"), max_length=7, validators=[validate_postal_code]
    )
    address = models.CharField(_("supply address"), max_length=120)
    start_date = models.DateField(_("first billed day"))
    start_kind = models.CharField(_("started by"), max_length=10, choices=StartKind)
    start_reading = models.PositiveIntegerField(_("opening reading"))
    meter_digits = models.PositiveSmallIntegerField(
        _("meter digits"), default=4, validators=within(*METER_DIGITS_RANGE)
    )
    end_date = models.DateField(_("last billed day"), null=True, blank=True, editable=False)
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

    class Meta:
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")
        constraints = [
            models.UniqueConstraint(fields=["supply_point", "start_date"], name="one_start_a_day"),
            models.CheckConstraint(
                condition=Q(end_date__gte=F("start_date")), name="ends_after_start"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.supply_point} {self.customer.name}"

    def clean(self) -> None:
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

    def overlaps(self, other: "Contract") -> bool:
        return self.start_date <= (other.end_date or date.max) and other.start_date <= (
            self.end_date or date.max
        )

    @property
    def opened_on(self) -> date:
        """The day of the opening reading."""
        moved_in = self.start_kind == self.StartKind.MOVE_IN
        return self.start_date if moved_in else self.start_date - ONE_DAY

    @property
    def opening(self) -> Opening:
        dial = Dial(self.start_reading, self.meter_digits, self.opened_on)
        return Opening(self.start_date, {MAIN_METER: dial}, self.opened_on == self.start_date)


class ContractPlan(models.Model):
    """The plan for periods that start on or after `starts_on`."""

    contract = models.ForeignKey(Contract, models.CASCADE, "plans", verbose_name=_("contract"))
    starts_on = models.DateField(_("starts on"))
    plan = models.SlugField(_("plan"), max_length=60, db_index=False)
    option = models.SlugField(_("option"), max_length=60, blank=True, db_index=False)

    class Meta:
        verbose_name = _("contract plan")
        verbose_name_plural = _("contract plans")
        constraints = [models.UniqueConstraint(fields=["contract", "starts_on"], name="one_plan")]

    def __str__(self) -> str:
        return f"{self.plan} {self.option}".strip()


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
    bank_code = models.CharField(_("bank code"), max_length=4, blank=True, validators=_digits(4))
    branch_code = models.CharField(
        _("branch code"), max_length=3, blank=True, validators=_digits(3)
    )
    account_type = models.CharField(
        _("account type"), max_length=1, blank=True, choices=AccountType
    )
    account_number = EncryptedField(_("account number"), max_length=7, blank=True)
    account_holder = models.CharField(_("account holder"), max_length=120, blank=True)
    card_reference = models.CharField(_("card reference"), max_length=200, blank=True)
    line_number = models.CharField(_("mobile line"), max_length=11, blank=True)

    class Meta:
        verbose_name = _("payment method")
        verbose_name_plural = _("payment methods")
        constraints = [models.UniqueConstraint(fields=["contract", "starts_on"], name="one_method")]

    def __str__(self) -> str:
        return self.get_kind_display()
