"""Building the demo's history with the product's own importers and bill run."""

from collections.abc import Iterable
from datetime import date
from io import BytesIO

from django.db import transaction
from django.db.models import F, Max

from accounts.models import User
from billing.company.models import Company
from billing.contracts.importer import ContractImporter
from billing.contracts.models import Contract, Customer
from billing.corrections.correcting import Scope, correct
from billing.delivery import outbox
from billing.delivery.models import Delivery
from billing.delivery.tasks import deliver_invoices
from billing.invoicing.models import Invoice
from billing.metering.importer import ReadingImporter
from billing.payments.balances import unpaid
from billing.payments.importer import PaymentImporter
from billing.run.billrun import run_billing
from billing.tables.errors import Problem
from billing.tables.importing import Importer, import_table
from billing.tables.writer import csv_lines
from billing.tariffs.importer import FuelPriceImporter
from billing.tariffs.models import FuelPrice
from portal.demo import files
from portal.demo.households import HOUSEHOLDS, LOGINS, PASSWORD, STAFF_EMAIL

RUN_DAYS = (1, 10, 19)  # a real retailer runs daily; three a month make the demo start sooner
MAILED_CUSTOMERS = 12


def is_filled() -> bool:
    return Customer.objects.filter(
        number=files.customer_number(1), name=HOUSEHOLDS[0].name
    ).exists()


def holds_real_data() -> bool:
    """Whether the database holds anything that the demo did not put there."""
    if Company.objects.filter(is_fictitious=False).exists():
        return True
    if is_filled():
        numbers = [files.customer_number(place + 1) for place in range(len(HOUSEHOLDS))]
        return Customer.objects.exclude(number__in=numbers).exists()
    return Customer.objects.exists() or FuelPrice.objects.exists() or User.objects.exists()


def fill(today: date) -> None:
    with transaction.atomic():
        _import(FuelPriceImporter(), files.fuel_prices(today))
        _import(ContractImporter(), files.contracts(today))
        _import(ReadingImporter(), files.readings(today))
        for month in files.months(today):
            for day in (month.replace(day=number) for number in RUN_DAYS):
                if day < today:
                    run_billing(day)
        run_billing(today)
        _pay_what_is_due(today)
        _correct_misread_meters(today)
        _create_logins()
    _mail_latest_invoices()


def _import(importer: Importer, rows: Iterable[files.Row]) -> None:
    def fail(problem: Problem) -> None:
        raise RuntimeError(f"The demo's own data was refused: {problem}")

    headings = [column.name for column in importer.columns]
    lines = csv_lines(headings, ([row.get(heading) for heading in headings] for row in rows))
    import_table(importer, BytesIO("".join(lines).encode()), fail)


def _places(story: str) -> list[int]:
    return [place for place, h in enumerate(HOUSEHOLDS, start=1) if h.story == story]


def _pay_what_is_due(today: date) -> None:
    due = Invoice.objects.annotate(left=unpaid()).filter(due_on__lt=today, left__gt=0)
    late = due.filter(customer__number__in=map(files.customer_number, _places("unpaid")))
    paid = due.exclude(pk__in=late.order_by("-number").values("pk")[:1])
    _import(
        PaymentImporter(),
        (
            {
                "customer_number": invoice.recipient["customer_number"],
                "date": invoice.due_on,
                "amount": invoice.left,
                "reference": f"DEMO-{invoice}",
            }
            for invoice in paid
        ),
    )


def _correct_misread_meters(today: date) -> None:
    for place in _places("misread"):
        contract = Contract.objects.get(supply_point=files.supply_point(place))
        misread = contract.readings.filter(day=files.misread_day(place, today))
        misread.update(value=F("value") - files.MISREAD_BY)
        correct(Scope.of_contract(contract.pk), today, "検針の際に指針を読み誤っていたため")


def _create_logins() -> None:
    staff = User.objects.create_superuser(STAFF_EMAIL, PASSWORD)
    for customer in Customer.objects.all():
        login = User.objects.create_user(customer.email)
        login.password = staff.password  # hashing it thirty times would take ten seconds
        login.save()


def _mail_latest_invoices() -> None:
    """Some PDFs are made now, for the mailbox. The rest are made when first opened."""
    listed = [address for address, _description in LOGINS]
    customers = Customer.objects.annotate(latest=Max("invoices")).order_by("pk")
    latest = [
        customer.latest
        for place, customer in enumerate(customers)
        if place < MAILED_CUSTOMERS or customer.email in listed
    ]
    outbox.pending().exclude(invoice__in=latest).update(status=Delivery.Status.CANCELLED)
    deliver_invoices(delivery_ids=list(outbox.pending().values_list("pk", flat=True)))
