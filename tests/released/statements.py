"""What an installation says about its data. The release and today's code are asked alike."""

import csv
import hashlib
import json
import tempfile
from functools import cache
from io import StringIO
from pathlib import Path

from django.apps import apps
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command, get_commands
from django.db.models import Sum
from django.utils import timezone

from billing.models import (
    Certificate,
    Customer,
    DebitBatch,
    Invoice,
    LedgerEntry,
    PartnerBatch,
    PointBatch,
    StoredPdf,
)
from tests.clerk import signed_in

REPORTS = ("sales", "receivables", "collections", "journal")
# `migrate` keeps these in step with the code.
NOT_DATA = ("auth.permission", "auth.group_permissions", "contenttypes.contenttype")


def command(*arguments):
    out, err = StringIO(), StringIO()
    try:
        call_command(*map(str, arguments), stdout=out, stderr=err)
    except CommandError as error:
        raise AssertionError(f"{arguments[0]} failed: {error}\n{err.getvalue()}") from None
    return out.getvalue()


def written_by(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        command(*arguments, "--output", Path(folder, "file"))
        return Path(folder, "file").read_bytes()


def superuser():
    return _inspector(timezone.localdate())


@cache
def _inspector(day):
    """A new one each day, as a session lasts two weeks."""
    return signed_in(f"inspector-{day}@example.com", is_superuser=True)


def fetch(path):
    response = superuser().get(path)
    assert response.status_code == 200, f"{path} answered {response.status_code}"
    return response.getvalue()


def csv_rows(text):
    return list(csv.DictReader(StringIO(text.removeprefix("\ufeff"))))


def invoices():
    lines = command("export_invoices", "--format", "json").splitlines()
    return {each["number"]: each for each in map(json.loads, lines)}


def report(name):
    return fetch(f"/admin/reports/{name}/?since=2000-01-01&csv").decode()


def owed(customer):
    entries = LedgerEntry.objects.filter(customer=customer)
    debits, credits = (
        int(entries.filter(**{side: "receivable"}).aggregate(sum=Sum("amount", default=0))["sum"])
        for side in ("debit", "credit")
    )
    return debits - credits


def exports():
    invoice_rows = csv_rows(command("export_invoices", "--format", "csv"))
    said = {
        "invoices as json": invoices(),
        "invoices as csv": {row["number"]: row for row in invoice_rows},
    }
    for batch in PartnerBatch.objects.order_by("pk"):
        text = command("export_partner_bills", batch.bill, "--batch", batch.pk)
        said[f"partner file {batch.pk}"] = csv_rows(text)
    for batch in PointBatch.objects.order_by("pk"):
        said[f"points file {batch.pk}"] = csv_rows(command("export_points", "--batch", batch.pk))
    for batch in DebitBatch.objects.order_by("pk"):
        request = written_by("export_debits", "--batch", batch.pk)
        said[f"debit request {batch.pk}"] = request.decode("cp932").split("\r\n")
    if "export_refunds" in get_commands():  # from format 2
        for batch in apps.get_model("billing.RefundBatch").objects.order_by("pk"):
            transfers = written_by("export_refunds", "--batch", batch.pk)
            said[f"refund file {batch.pk}"] = transfers.decode("cp932").split("\r\n")
    return said


def balances():
    return {customer.number: owed(customer) for customer in Customer.objects.order_by("number")}


def reports():
    return {name: csv_rows(report(name)) for name in REPORTS}


def pdfs():
    """The SHA-256 of each, both as it is stored and as staff download it."""
    contents = {}
    for stored in StoredPdf.objects.order_by("pk"):
        with default_storage.open(stored.path) as file:
            contents[f"stored PDF {stored.pk}"] = file.read()
    for record in (*Invoice.objects.exclude(pdf=None).order_by("pk"), *Certificate.objects.all()):
        path = f"/admin/billing/{record._meta.model_name}/{record.pk}/download/"
        contents[path] = fetch(path)
    return {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}


TOPICS = {"exports": exports, "balances": balances, "reports": reports, "pdfs": pdfs}


def rows():
    """Every value of every row, decrypted, by model and key."""
    found = {
        model._meta.label_lower: {str(row[model._meta.pk.attname]): row for row in everything}
        for model in apps.get_models(include_auto_created=True)
        if model._meta.label_lower not in NOT_DATA and not model._meta.proxy
        if (everything := model._base_manager.order_by("pk").values())
    }
    billed = set(Invoice.objects.values_list("edition", flat=True))
    for edition in found["billing.tariffedition"].values():
        edition.pop("digest", None)  # it changes when the content gains a key
        if edition["id"] not in billed:
            del edition["content"]  # a release may mend a shipped edition until it bills
    return json.loads(json.dumps(found, default=str))
