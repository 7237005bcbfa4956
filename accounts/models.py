from datetime import timedelta
from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.models import PermissionsMixin
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.applying.models import Application, Consent
from accounts.claims.models import Claim, Invitation
from accounts.procedures.models import Announcement, Document, Procedure, ProcedureStep
from billing.contracts.models import Contract, Customer

__all__ = [
    "Announcement",
    "Application",
    "Claim",
    "Consent",
    "Document",
    "Invitation",
    "Procedure",
    "ProcedureStep",
    "User",
]


class UserManager(BaseUserManager["User"]):
    def create_user(self, email: str, password: str | None = None, **fields: Any) -> "User":
        """A login made by the operator, who vouches for its address. Sign-ups verify their own."""
        from allauth.account.models import EmailAddress  # it needs this model loaded

        user = self.model(email=email.lower(), **fields)
        user.set_password(password)
        user.save(using=self._db)
        EmailAddress.objects.create(user=user, email=user.email, verified=True, primary=True)
        return user

    def create_superuser(self, email: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(email, password, is_staff=True, is_superuser=True, **fields)


class User(AbstractBaseUser, PermissionsMixin):
    email = models.EmailField(_("e-mail"), unique=True)
    is_active = models.BooleanField(_("active"), default=True)
    is_staff = models.BooleanField(_("may use the admin"), default=False)
    date_joined = models.DateTimeField(_("joined"), default=timezone.now)
    customers = models.ManyToManyField(
        Customer,
        related_name="logins",
        verbose_name=_("customers"),
        blank=True,
        help_text=_("Besides those filed under an address that this login has verified."),
    )

    # Kept for the length of a request by whoever first looks them up.
    known_customer_ids: list[int]
    known_contracts: list[Contract]

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        verbose_name = _("login")
        verbose_name_plural = _("logins")

    @property
    def open_applications(self) -> list[Application]:
        """Those still to send, to hear of or to start, and those lately declined."""
        own = Application.objects.filter(user=self, is_on_paper=False)
        waiting = own.filter(contract__start_reading=None, contract__voided_on=None)
        live = waiting.exclude(status=Application.Status.CANCELLED)
        long_ago = timezone.now() - timedelta(days=30)
        return [
            each
            for each in live.defer("typed", "answered").order_by("pk")
            if each.status != Application.Status.DECLINED or each.changed_at >= long_ago
        ]

    def clean(self) -> None:
        self.email = self.email.lower()
