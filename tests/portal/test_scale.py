"""Work is counted in steps of SQLite's virtual machine, which no busy computer can change."""

import re

import pytest
from django.db import connection

from billing.collecting.arrears.chasing import chase
from tests.office import BANK_ACCOUNT, CI, DOCOMO, contract_row, on, supply_point

pytestmark = pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL plans by size")

PLANS, METHODS = (DOCOMO, "tokyogas-tokyo-general", CI), ("card", "slip", "debit", "slip")
PAGE_LINK = re.compile(r'href="(/my/(?:[\w-]+/)*)"')
CROWD = 48


def bill_and_chase(office, places):
    """Two months' gas each, of which a third of the customers pay a part."""
    contracts = [
        contract_row(n, plan=PLANS[n % 3], payment_method=METHODS[n % 4], carry_over="no")
        | (BANK_ACCOUNT if METHODS[n % 4] == "debit" else {})
        for n in places
    ]
    readings = [
        {"supply_point": supply_point(n), "date": day, "reading": dial}
        for n in places
        for day, dial in (("2026-02-10", 1030), ("2026-03-10", 1055))
    ]
    payments = [
        {"customer_number": row["customer_number"], "date": "2026-04-02", "amount": 3000}
        | {"reference": row["supply_point"]}
        for row in contracts[::3]
    ]
    office.command("import_contracts", office.file(contracts))
    office.command("import_readings", office.file(readings))
    office.bill("02-10", "03-10", "04-01")
    office.command("import_payments", office.file(payments))
    assert chase(on("05-10"))["reminded"]


def steps_by_page(client):
    """Every page that links lead to from home."""
    found, waiting, steps = {}, {"/my/"}, []
    while waiting:
        page = waiting.pop()
        client.get(page)  # a first visit may write to the session
        steps.clear()
        connection.connection.set_progress_handler(lambda: steps.append(1), 1)
        try:
            response = client.get(page, follow=True)
        finally:
            connection.connection.set_progress_handler(None, 1)
        found[page] = len(steps)
        if not response.streaming:
            waiting |= {*PAGE_LINK.findall(response.text)} - {*found}
    return found


def test_no_page_of_a_customer_reads_more_as_others_join(office, household, travel):
    travel("05-10")
    bill_and_chase(office, range(1, 13))
    among_few = steps_by_page(household)
    bill_and_chase(office, range(13, 13 + CROWD))
    among_many = steps_by_page(household)

    assert {"/my/", "/my/usage/", "/my/invoices/"} < among_few.keys() == among_many.keys()
    growth = {page: among_many[page] - steps for page, steps in among_few.items()}
    assert {page: more for page, more in growth.items() if more >= CROWD / 2} == {}
