from typing import Any

from django.core.management.base import CommandError
from django.core.management.commands import migrate

from billing.apps import has_pending_migrations
from billing.contracts.keys import MissingKeyError
from portal.keys.confirming import confirm_keys


class Command(migrate.Command):
    help = "Bring the database's schema up to date, and confirm its encryption keys."

    def handle(self, *args: Any, **options: Any) -> None:
        super().handle(*args, **options)
        only_looks = options["plan"] or options["check_unapplied"]
        if not (only_looks or has_pending_migrations()):
            try:
                confirm_keys()
            except MissingKeyError as error:
                raise CommandError(str(error)) from error
