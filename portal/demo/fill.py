"""Building the demo's history with the product's own importers and daily work."""

from collections.abc import Iterable
from datetime import date, timedelta
from io import BytesIO
from uuid import uuid4

from django.contrib.auth.models import Group
from django.db import transaction
from django.db.models import F, Max

from accounts.models import User
from billing.collecting.arrears.chasing import chase
from billing.collecting.cards.charging import queue_charges
from billing.collecting.cards.reconciling import work_off
from billing.collecting.debits.requesting import request_debits, request_file
from billing.collecting.debits.results import import_results
from billing.collecting.partners.handover import hand_over
from billing.collecting.partners.models import PartnerBatch
from billing.collecting.payments.importer import PaymentImporter
from billing.collecting.stores.importer import SlipReturnImporter
from billing.collecting.transfers.importer import import_statement
from billing.contracts.areas.importers import ReadingDayImporter, SupplyAreaImporter
from billing.contracts.company.models import Company
from billing.contracts.importer import ContractImporter
from billing.contracts.models import Contract, Customer, PaymentMethod
from billing.documents.delivery import outbox
from billing.documents.delivery.models import Delivery
from billing.documents.delivery.tasks import send_pending
from billing.documents.delivery.usage_mail import mail_new_readings
from billing.invoicing.models import Invoice
from billing.issuing.certificates import ordering
from billing.issuing.corrections.correcting import Scope, correct
from billing.issuing.deposits.holding import take_deposit
from billing.issuing.points.awarding import award_months_ended
from billing.issuing.points.importer import PointFactsImporter
from billing.issuing.run.billrun import run_billing
from billing.metering.importer import ReadingImporter
from billing.receivables.payments.requests import still_to_ask
from billing.rules.sections.payment_terms import Method
from billing.tariffs.importer import FuelPriceImporter
from billing.tariffs.models import FuelPrice
from billing.toolkit.tables.errors import Problem
from billing.toolkit.tables.importing import Importer, import_table
from billing.toolkit.tables.writer import csv_lines
from portal.demo import files, outside
from portal.demo.households import HOUSEHOLDS, LOGINS, PASSWORD, STAFF_EMAIL

RUN_DAYS = (1, 10, 19)  # a real retailer runs daily; three a month make the demo start sooner
RECENT = timedelta(days=90)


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
        # Those who applied or took over a contract in the demo have numbers of our own making.
        others = Customer.objects.exclude(number__in=numbers)
        return others.filter(contracts__application=None, contracts__procedures=None).exists()
    return Customer.objects.exists() or FuelPrice.objects.exists() or User.objects.exists()


def fill(today: date) -> None:
    with transaction.atomic():
        _import(FuelPriceImporter(), files.fuel_prices(today))
        _import(SupplyAreaImporter(), files.supply_areas())
        _import(ReadingDayImporter(), files.reading_days(today))
        _import(ContractImporter(), files.contracts(today))
        _import(ReadingImporter(), files.readings(today))
        _import(PointFactsImporter(), files.point_facts(today))
        PaymentMethod.objects.filter(kind=Method.CARD).update(card_label="VISA ****4242")
        leased = _contract(2)
        leased.services.create(name="ガス警報器リース", yen=341, starts_on=leased.start_date)
        days = {month.replace(day=day) for month in files.months(today) for day in RUN_DAYS}
        for day in sorted({day for day in days if day < today} | {today}):
            _work(day, today)
        _import(PaymentImporter(), outside.transfers(today))
        import_statement(BytesIO(outside.bank_statement(today)), "入出金明細.csv", today, _fail)
        take_deposit(_contract(19), 15_000, 6_000, today)
        _correct_misread_meters(today)
        _create_logins()
        mail_new_readings(today)
        _cancel_older_mail()
        order = ordering.Order(_contract(1), "payment", since=today - 2 * RECENT, until=today)
        ordering.issue(order, uuid4(), ordering.quote(order, today).fee, today)
    send_pending()


def _fail(problem: Problem) -> None:
    raise RuntimeError(f"The demo's own data was refused: {problem}")


def _import(importer: Importer, rows: Iterable[files.Row]) -> None:
    headings = [column.name for column in importer.columns]
    lines = csv_lines(headings, ([row.get(heading) for heading in headings] for row in rows))
    import_table(importer, BytesIO("".join(lines).encode()), _fail)


def _contract(place: int) -> Contract:
    return Contract.objects.get(supply_point=files.supply_point(place))


def _work(day: date, today: date) -> None:
    """Take in the money of the days before, then bill."""
    _debit(day, today)
    _import(SlipReturnImporter(day), outside.slips_paid(day, today))
    _import(PaymentImporter(), outside.partner_payments(day))
    run_billing(day)
    queue_charges(day)
    work_off(day)
    for bill in PartnerBatch.Bill:
        if batch := hand_over(bill, day):
            batch.note_download()
    award_months_ended(day)
    if day > today - RECENT:
        chase(day)


def _debit(before: date, today: date) -> None:
    due = still_to_ask(Method.DEBIT).filter(due_on__lt=before)
    for due_on in sorted({*due.values_list("due_on", flat=True)}):
        batch = request_debits(due_on).batch
        batch.note_download()
        asked = (debit.request.invoice for debit in batch.debits.order_by("pk"))
        is_last = due_on >= today - timedelta(days=35)
        codes = {
            n: "1" for n, each in enumerate(asked) if is_last and outside.habit(each) == "bounced"
        }
        import_results(BytesIO(outside.bank_result(request_file(batch), codes)), before)


def _correct_misread_meters(today: date) -> None:
    for place, household in enumerate(HOUSEHOLDS, start=1):
        if household.story == "misread":
            contract = _contract(place)
            misread = contract.readings.filter(day=files.misread_day(place, today))
            misread.update(value=F("value") - files.MISREAD_BY)
            correct(Scope.of_contract(contract.pk), today, "検針の際に指針を読み誤っていたため")


def _create_logins() -> None:
    staff = User.objects.create_superuser(STAFF_EMAIL, PASSWORD)
    roles = {f"{group.name}@example.com": group for group in Group.objects.all()}
    for address in [*Customer.objects.values_list("email", flat=True), *roles]:
        login = User.objects.create_user(address, is_staff=address in roles)
        login.groups.set([roles[address]] if address in roles else [])
        login.password = staff.password  # hashing it thirty times would take ten seconds
        login.save()


def _cancel_older_mail() -> None:
    """Some PDFs are made now, for the mailbox. The rest are made when first opened."""
    listed = Customer.objects.filter(email__in=[address for address, _description in LOGINS])
    invoices = (
        Invoice.objects.filter(customer__in=listed).values("customer").annotate(latest=Max("pk"))
    )
    older = outbox.pending().filter(notice=None).exclude(invoice__in=invoices.values("latest"))
    older.update(status=Delivery.Status.CANCELLED)
    unlisted = outbox.pending().filter(notice__kind="reading").exclude(customer__in=listed)
    unlisted.update(status=Delivery.Status.CANCELLED)
