import errno
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.core.servers.basehttp import get_internal_wsgi_application, run
from django.urls import reverse

from billing.contracts.company.models import Company
from billing.management.base import BillingCommand, flag
from billing.toolkit import clock
from billing.toolkit.tables.cells import whole
from portal.demo.fill import fill, holds_real_data, is_filled
from portal.demo.households import COMPANY, LOGINS, PASSWORD
from portal.demo.stand_in_server import StandInServer, webhook_sender
from portal.demo.stripe_stand_in import StandIn

LOOPBACK = "127.0.0.1"


class Command(BillingCommand):
    help = "Fill the database with a fictitious company and its customers, and serve it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=flag(whole(1, 65535)), default=8000)
        parser.add_argument(
            "--empty", action="store_true", help="only the schema, tariffs and company; then exit"
        )

    def handle(self, *, port: int, empty: bool, **options: Any) -> None:
        if holds_real_data():
            raise CommandError(
                "This database holds data that is not the demo's, and is left as it is. "
                "Point DATA_DIR at a new folder."
            )
        company, _created = Company.objects.get_or_create(defaults=COMPANY)
        if empty:
            self.say(f"Ready, with the tariffs and the fictitious company {company}.")
            return
        settings.DEMO = True
        settings.CELERY_TASK_ALWAYS_EAGER = True  # no worker shares the settings below
        settings.SITE_URL = f"http://{LOOPBACK}:{port}"
        Company.objects.update(
            **{name: COMPANY[name] for name in ("retail_licence", "enquiry_hours")},
            **{
                f"{name}_url": settings.SITE_URL + reverse(f"demo:{name}")
                for name in ("terms", "privacy")
            },
        )
        settings.ALLOWED_HOSTS = [LOOPBACK, "localhost"]
        settings.EMAIL_BACKEND = "portal.mail_files.EmlBackend"  # demo mail never leaves
        stand_in = StandIn(
            store=settings.DATA_DIR / "stripe-stand-in.json",
            on_event=webhook_sender(settings.SITE_URL + reverse("stripe_webhook")),
        )
        for name, value in StandInServer(stand_in).settings.items():
            setattr(settings, name, value)  # nor does the demo reach Stripe, whatever keys are set
        if not is_filled():
            Company.objects.update(shows_barcode=True, extension_days=30, pauses_on_question=True)
            self.say("Importing and billing the demo's history...")
            fill(clock.today())
        self._serve(port)

    def _serve(self, port: int) -> None:
        application = get_internal_wsgi_application()
        try:
            with suppress(KeyboardInterrupt):
                run(LOOPBACK, port, application, threading=True, on_bind=self._announce)
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise
            raise CommandError(f"Port {port}: {error.strerror}. Choose another.") from error

    def _announce(self, port: object) -> None:
        url = settings.SITE_URL
        self.stdout.write(f"\nPortal   {url}/\nAdmin    {url}/admin/\nMailbox  {url}/demo/mailbox/")
        self.stdout.write(f"\nThe password of every login is {PASSWORD}")
        for address, description in LOGINS:
            self.stdout.write(f"  {address:<22}{description}")
        self.stdout.write(
            "\nThe company, its customers and the fuel prices are invented. "
            "Cards go to a stand-in for Stripe.\nCtrl-C stops it."
        )
        self.stdout.flush()
