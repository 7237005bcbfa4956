from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _

from billing.apps import has_pending_migrations


class AccountsConfig(AppConfig):
    name = "accounts"
    verbose_name = _("Logins")

    def ready(self) -> None:
        import_module("accounts.logins")  # which listens for new passwords
        import_module("accounts.procedures.endings")  # and this for final readings
        import_module("accounts.procedures.amended_refunds")
        post_migrate.connect(_after_migrating, sender=self)


def _after_migrating(using: str, **kwargs: Any) -> None:
    from accounts.staff.roles import store_roles  # needs the models loaded

    if not has_pending_migrations(using):
        store_roles(using)
