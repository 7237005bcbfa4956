"""The fields of what the commands and reports really print, on an installation with data."""

import csv
import json
from io import BytesIO

import openpyxl
from django.core.management import get_commands

from tests.released.statements import REPORTS, command, invoices, written_by

CASE = "--plan tokyogas-tokyo-general --start 2026-01-11 --end 2026-02-10 --usage 30 --base-rates"
JSON_TYPES = {str: "text", int: "integer", bool: "boolean", list: "list"}


def entries():
    quote = ("quote", *CASE.split(), "--format")
    yield from _fields(("quote json",), json.loads(command(*quote, "json")))
    yield from _headings("quote csv", command(*quote, "csv"))

    for invoice in invoices().values():
        yield from _fields(("export_invoices json",), invoice)
        for line in invoice["lines"]:
            yield from _fields(("export_invoices json", "lines", line["kind"]), line)
    yield from _headings("export_invoices csv", command("export_invoices", "--format", "csv"))
    workbook = openpyxl.load_workbook(BytesIO(written_by("export_invoices", "--format", "xlsx")))
    yield from _in_order("export_invoices xlsx", next(workbook.active.values))

    for arguments in ("export_partner_bills carrier", "export_points", "export_cut_offs"):
        yield from _headings(arguments, command(*arguments.split()))
    if "report" in get_commands():  # from format 2
        for name in (*REPORTS, "balances"):
            yield from _headings(f"report {name}", command("report", name))
        for name in ("export_customers", "export_contracts", "export_reading_list"):
            yield from _headings(name, command(name, "--format", "csv"))


def _fields(path, record):
    for name, value in record.items():
        yield (*path, name), [JSON_TYPES.get(type(value))]


def _headings(name, text):
    yield (name,), [text.startswith("\ufeff") and "byte-order mark"]
    yield from _in_order(name, next(csv.reader(text.removeprefix("\ufeff").splitlines())))


def _in_order(name, headings):
    for place, heading in enumerate(headings, start=1):
        yield (name, heading), [f"order {place}"]
