import zlib
from datetime import date
from email.utils import formataddr

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from stdnum.jp import cn as corporate_number

from billing.contracts.company.brand import DEFAULT_COLOUR, validate_colour
from billing.rules.errors import BillingError
from billing.rules.invoicing.schedule import CompanyChoices
from billing.rules.metering.plausibility import UsageLimit
from billing.toolkit.banks.kana import bank_kana, validate_bank_kana
from billing.toolkit.banks.records import place
from billing.toolkit.fields import ValidatedCharField
from billing.toolkit.mail_addresses import for_sending

validate_postal_code = RegexValidator(r"^[0-9]{7}\Z", _("Enter 7 digits, without the hyphen."))


def exact_digits(count: int) -> list[RegexValidator]:
    return [
        RegexValidator(
            rf"^[0-9]{{{count}}}\Z", format_lazy(_("Enter {count} digits."), count=count)
        )
    ]


def validate_registration_number(value: str) -> None:
    digits = value.removeprefix("T")
    is_well_formed = (
        len(value) == 14 and len(digits) == 13 and digits.isascii() and digits.isdigit()
    )
    if not is_well_formed or not corporate_number.is_valid(digits):
        raise ValidationError(_("Enter T and 13 digits, the first of which is a check digit."))


class Company(models.Model):
    """The one retailer that this installation serves, and its settings."""

    class AccountType(models.TextChoices):
        ORDINARY = "1", _("Ordinary account")
        CURRENT = "2", _("Current account")
        OTHER = "9", _("Other account")

    class PostBranch(models.TextChoices):
        TRANSFER = "transfer", _("As for transfers: 10530 is branch 058")
        SYMBOL = "symbol", _("Digits 2 to 4 of the symbol: 10530 is branch 053")

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    name = models.CharField(_("company name"), max_length=40)
    postal_code = models.CharField(
        _("postal code"), max_length=7, validators=[validate_postal_code]
    )
    address = models.CharField(_("address"), max_length=80)
    registration_number = ValidatedCharField(
        _("invoice registration number"), max_length=14, validators=[validate_registration_number]
    )
    phone = models.CharField(_("phone"), max_length=20)
    emergency_phone = models.CharField(_("gas leak phone"), max_length=20)
    email = models.EmailField(_("e-mail"), help_text=_("Mail is sent from this address."))
    colour = ValidatedCharField(
        _("colour"), max_length=7, default=DEFAULT_COLOUR, validators=[validate_colour]
    )
    logo = models.TextField(blank=True, editable=False)  # a data: URI
    retail_licence = models.CharField(
        _("gas retailer and its registration"),
        max_length=120,
        blank=True,
        help_text=_("Printed in the key facts. Name the retailer too if you sell as its agent."),
    )
    enquiry_hours = models.CharField(
        _("hours for enquiries"),
        max_length=80,
        blank=True,
        help_text=_("Printed in the key facts, beside the phone number."),
    )
    terms_url = models.URLField(_("address of the supply terms"), blank=True)
    privacy_url = models.URLField(_("address of the privacy policy"), blank=True)
    plans_on_sale = models.JSONField(  # None is all, as in the demo and in format 1
        _("plans on sale"), null=True, blank=True, default=list
    )
    switch_lead_days = models.PositiveSmallIntegerField(
        _("days needed to arrange a switch"),
        default=0,
        help_text=_("Supply starts after the first regular reading from then on."),
    )
    due_day = models.PositiveSmallIntegerField(
        _("due day"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(28)],
        help_text=_("For terms that leave it to the company. Empty is the last day of the month."),
    )
    carry_over_below = models.PositiveIntegerField(
        _("carry over bills below (yen)"),
        default=CompanyChoices().carry_over_below,
        help_text=_("For terms that leave it to the company."),
    )
    unusual_usage_times = models.PositiveSmallIntegerField(
        _("hold usage this many times above or below all recent months"),
        default=UsageLimit().times,
        validators=[MinValueValidator(1)],
    )
    unusual_usage_floor = models.PositiveIntegerField(
        _("but only if the larger month is over (m³)"), default=UsageLimit().floor
    )
    first_usage_ceiling = models.PositiveIntegerField(
        _("with no history, hold a month over (m³)"), default=UsageLimit().ceiling
    )
    own_supply_points = models.BooleanField(
        _("supply points have our own numbers"),
        default=False,
        help_text=_("Up to 17 digits and letters, in place of the usual 17 digits."),
    )
    reading_overdue_days = models.PositiveSmallIntegerField(
        _("a reading is overdue after (days)"), default=40, validators=[MinValueValidator(28)]
    )
    bank_code = models.CharField(
        _("bank code"), max_length=4, blank=True, validators=exact_digits(4)
    )
    branch_code = models.CharField(
        _("branch code"), max_length=3, blank=True, validators=exact_digits(3)
    )
    account_type = models.CharField(
        _("account type"), max_length=1, blank=True, choices=AccountType
    )
    account_number = models.CharField(
        _("account number"), max_length=7, blank=True, validators=exact_digits(7)
    )
    name_kana = ValidatedCharField(
        _("name in kana, as the bank has it"),
        max_length=40,
        blank=True,
        validators=[validate_bank_kana],
    )
    debit_client_code = models.CharField(
        _("direct debit client code"), max_length=10, blank=True, validators=exact_digits(10)
    )
    transfer_client_code = models.CharField(
        _("client code for transfers"),
        max_length=10,
        blank=True,
        validators=exact_digits(10),
        help_text=_("For the file of refunds (総合振込)."),
    )
    japan_post_branch = models.CharField(
        _("Japan Post branch in debit files"),
        max_length=10,
        choices=PostBranch,
        default=PostBranch.SYMBOL,
        help_text=_("Banks and agents differ. Ask yours."),
    )
    slip_issuer_code = models.CharField(
        _("barcode issuer code"),
        max_length=6,
        blank=True,
        validators=exact_digits(6),
        help_text=_("The six digits after 91. Without it, slips have no barcode."),
    )
    slip_client_code = models.CharField(
        _("client code at the collection agent"),
        max_length=5,
        blank=True,
        validators=exact_digits(5),
    )
    slip_usable_days = models.PositiveSmallIntegerField(
        _("a slip can be used this long after the due date (days)"),
        default=60,
        validators=[MinValueValidator(1), MaxValueValidator(999)],
    )
    waives_fees_without_method = models.BooleanField(
        _("a slip is free when the account or card is gone"),
        default=False,
        help_text=_(
            "For bills that were issued to be debited or charged. Later bills carry the slip fees."
        ),
    )
    reminder_after_days = models.PositiveSmallIntegerField(
        _("remind this long after the due date (days)"),
        default=5,
        validators=[MinValueValidator(1)],
    )
    notice_after_days = models.PositiveSmallIntegerField(
        _("warn of a cut-off this long after the reminder (days)"),
        default=10,
        validators=[MinValueValidator(1)],
    )
    shows_barcode = models.BooleanField(
        _("show the store barcode in the portal"),
        default=False,
        help_text=_("Only if your collection agent lets stores scan a phone."),
    )
    extension_days = models.PositiveSmallIntegerField(
        _("grant more time at once, up to (days)"),
        default=0,
        help_text=_(
            "Counted from the bill's due date, once a year, and not after a cut-off notice. "
            "Other requests go to staff."
        ),
    )
    pauses_on_question = models.BooleanField(
        _("a question about a bill pauses collection at once"),
        default=False,
        help_text=_("Once a year, and not after a cut-off notice. Otherwise staff decide."),
    )
    postage = models.PositiveSmallIntegerField(_("postage for a certificate (yen)"), default=110)
    needs_second_person = models.BooleanField(
        _("a second person approves"),
        default=True,
        help_text=_(
            "Tariff editions, reopening a month, and refunds, write-offs, waivers and corrections "
            "above the amount below."
        ),
    )
    approval_above = models.PositiveIntegerField(
        _("refunds, write-offs and reductions above (yen)"),
        default=30_000,
        help_text=_("A customer's earlier ones in the last 30 days count too."),
    )
    is_fictitious = models.BooleanField(
        _("fictitious"), default=False, help_text=_("Marks invoices as samples.")
    )

    class Meta:
        verbose_name = _("company")
        verbose_name_plural = _("company")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_company")]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        """Each set of codes is given whole, or not at all."""
        account = ("bank_code", "branch_code", "account_type", "account_number", "name_kana")
        sets = [account, ("slip_issuer_code", "slip_client_code")]
        needed = {name for own in sets if any(getattr(self, each) for each in own) for name in own}
        needed |= {*account} if self.debit_client_code or self.transfer_client_code else set()
        if missing := sorted(name for name in needed if not getattr(self, name)):
            message = _("The codes that go with this are given, so it is needed too.")
            raise ValidationError(dict.fromkeys(missing, message))

    @staticmethod
    def stored() -> "Company | None":
        return Company.objects.first()

    @classmethod
    def current(cls) -> "Company":
        """With the default settings if none is stored yet."""
        return cls.stored() or cls()

    @classmethod
    def issuer(cls) -> "Company":
        """The company, provided that its details are fit to print on an invoice."""
        company = cls.stored()
        if company is None:
            raise BillingError(
                gettext_noop(
                    "Nothing can be issued until the company's details are entered in the admin. "
                    "For a fictitious company, run `demo --empty`."
                )
            )
        try:
            company.clean_fields()
            company.clean()
        except ValidationError as error:
            message = gettext_noop("Correct the company's details in the admin: %(fields)s.")
            raise BillingError(message, fields=", ".join(error.message_dict)) from error
        return company

    def why_nobody_can_apply(self) -> BillingError | None:
        """Say what it lacks of the facts that the key facts and the consents must state."""
        needed = ("retail_licence", "enquiry_hours", "terms_url", "privacy_url")
        fields = (each for each in self._meta.fields if each.name in needed)
        lacking = [str(each.verbose_name) for each in fields if not getattr(self, each.name)]
        message = gettext_noop("Applications wait until the company's page has: %(fields)s.")
        return BillingError(message, fields=", ".join(lacking)) if lacking else None

    @property
    def brand_version(self) -> str:
        return f"{zlib.crc32((self.colour + self.logo).encode()):x}"

    def sells(self, plan: str) -> bool:
        return self.plans_on_sale is None or plan in self.plans_on_sale

    @property
    def has_bank_account(self) -> bool:
        account = (self.bank_code, self.branch_code, self.account_type, self.account_number)
        return all((*account, self.name_kana))

    def bank_header(self, client_code: str, day: date) -> dict[str, str]:
        """For the first record of a file to our bank."""
        return {
            "client_code": client_code,
            "client_name": bank_kana(self.name_kana),
            "month_and_day": f"{day:%m%d}",
            **place(self.bank_code, self.branch_code),
            "account_type": self.account_type,
            "account_number": self.account_number,
        }

    @property
    def choices(self) -> CompanyChoices:
        return CompanyChoices(self.due_day, self.carry_over_below)

    @property
    def usage_limit(self) -> UsageLimit:
        return UsageLimit(
            self.unusual_usage_times, self.unusual_usage_floor, self.first_usage_ceiling
        )

    @property
    def sender(self) -> str:
        return formataddr((" ".join(self.name.split()), for_sending(self.email)))
