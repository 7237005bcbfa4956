from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.core.management import call_command
from django.db import connections
from django.db.backends.signals import connection_created
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext_lazy as _

from billing.toolkit.mail_addresses import accept_in_every_field
from billing.toolkit.unfinished_restore import refuse_connection
from billing.triggers import install_triggers, lift_triggers

LISTENERS = (  # to the signals of lower layers
    "collecting.arrears.cases",
    "collecting.arrears.cut_offs",
    "collecting.debits.outdated",
    "collecting.refunds.amending",
    "documents.delivery.start_notice",
)


class BillingConfig(AppConfig):
    name = "billing"
    verbose_name = _("Billing")

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        accept_in_every_field()  # before any app's models are made

    def ready(self) -> None:
        import_module("billing.toolkit.lookups")
        import_module("billing.tariffs.names")  # which spells out plans in messages
        for listener in LISTENERS:
            import_module(f"billing.{listener}")
        connection_created.connect(refuse_connection)
        pre_migrate.connect(_before_migrating, sender=self)
        post_migrate.connect(_after_migrating, sender=self)


def has_pending_migrations(using: str = "default") -> bool:
    executor = MigrationExecutor(connections[using])
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def _before_migrating(using: str, plan: list[Any], **kwargs: Any) -> None:
    if plan:
        lift_triggers(connections[using])


def _after_migrating(using: str, **kwargs: Any) -> None:
    from billing.tariffs.shipped import store_shipped_editions  # needs the models loaded

    install_triggers(connections[using])
    call_command("createcachetable", database=using, verbosity=0)
    if not has_pending_migrations(using):
        store_shipped_editions(using)
