"""All work locks customers in one order, and work that deadlocks anyway is done again, once."""

import psycopg
import pytest

from tests.billing.collecting.test_stores import HEADER, receipt
from tests.office import contract_row, supply_point
from tests.servers import query, wait_until

RUN = ("run_billing", "--date", "2026-02-10")
LOCK = "SELECT FROM billing_customer WHERE {} FOR NO KEY UPDATE"
PAYMENTS = "customer_number,date,amount,reference"


def number(place):
    return f"1{place:010}"


def table(retailer, *lines):
    path = retailer.folder / "rows.csv"
    path.write_text("\n".join(lines))
    return path


def finish(process):
    _out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return err


def deadlocks(retailer):
    """A connection adds its count when it closes."""
    own = "datname = current_database()"
    wait_until(lambda: retailer.count(f"pg_stat_activity WHERE {own}") == 1)
    return query(retailer.database, f"SELECT deadlocks FROM pg_stat_database WHERE {own}")[0][0]


@pytest.mark.parametrize(
    "other", [RUN, ("correct_fuel_price", "2026-02", "--subsidy", 10)], ids=["run", "preview"]
)
def test_nine_days_of_payments_do_not_deadlock_with(retailer, other):
    retailer.customers(2700)
    rows = (f"{number(n)},2026-02-0{9 - n % 9},100,P{n}" for n in range(1, 2701))
    with retailer.blocking("LOCK billing_payment IN EXCLUSIVE MODE"):
        importing = retailer.start("import_payments", table(retailer, PAYMENTS, *rows))
        retailer.wait_for_blocked()
        racing = retailer.start(*other)
        retailer.wait_for_blocked(2)
    assert "2,700 added" in finish(importing)
    finish(racing)
    assert deadlocks(retailer) == 0


def test_an_import_takes_no_customer_while_it_waits_for_an_earlier_one(retailer):
    for place in (3, 2, 1):  # so each file's order is the reverse of the ids'
        retailer.load("import_contracts", [contract_row(place, payment_method="slip")])
    places = (1, 2, 3)
    read = [
        {"supply_point": supply_point(n), "date": "2026-02-10", "reading": 1030} for n in places
    ]
    retailer.load("import_readings", read)
    retailer(*RUN)
    slips = query(retailer.database, "SELECT barcode FROM billing_slip ORDER BY invoice_id DESC")
    files = {
        "import_slip_returns": [
            HEADER,
            *(receipt("01", f"090{n}", code) for n, (code,) in enumerate(slips)),
        ],
        "import_payments": [PAYMENTS, *(f"{number(n)},2026-03-06,100,P{n}" for n in places)],
        "import_balances": [
            f"{PAYMENTS},kind",
            *(f"{number(n)},2026-01-08,100,B{n},credit" for n in places),
        ],
        "import_readings": [
            "supply_point,date,reading",
            *(f"{supply_point(n)},2026-03-10,1060" for n in places),
        ],
    }
    for command, lines in files.items():
        row_by_row = (
            "from billing.toolkit.tables import importing; importing.BATCH_ROWS = 1\n"
            "from django.core.management import call_command\n"
            f"call_command('{command}', '{table(retailer, *lines)}')"
        )
        with retailer.blocking(LOCK.format(f"number = '{number(3)}'")) as first:
            importing = retailer.start("shell", "--no-imports", "-c", row_by_row)
            retailer.wait_for_blocked()
            first.execute(LOCK.format("TRUE") + " NOWAIT")
        assert "3 added" in finish(importing), command


def test_an_import_that_loses_a_deadlock_stores_and_says_everything_once(retailer):
    retailer.customers(2)
    rows = [f"{number(n)},2026-02-09,100,P{n}" for n in (1, 2)]
    path = table(retailer, PAYMENTS, *rows, "9,2026-02-09,100,P3", f"{number(1)},never,100,P4")
    with psycopg.connect(retailer.database) as unruly:
        unruly.execute("SET deadlock_timeout = '1min'")  # so the import is the one to give way
        unruly.execute("LOCK billing_unmatchedmoney IN EXCLUSIVE MODE")
        importing = retailer.start(
            "import_payments", path, "--skip-bad-rows", PGOPTIONS="-c deadlock_timeout=3s"
        )
        retailer.wait_for_blocked()
        unruly.execute(LOCK.format("TRUE"))
    problem, summary, remark = [
        each for each in finish(importing).splitlines() if "..." not in each
    ]
    assert "never" in problem
    assert summary.endswith("3 added, 0 unchanged, 1 skipped.")
    assert remark.endswith("queued for staff: 1.")
    assert (retailer.count("billing_payment"), deadlocks(retailer)) == (2, 1)


def deadlock_at_commit(retailer, table, times=1):
    """The worst moment, as all the work is done. A sequence is not rolled back."""
    query(
        retailer.database,
        f"""DROP SEQUENCE IF EXISTS tries; DROP FUNCTION IF EXISTS give_way CASCADE;
        CREATE SEQUENCE tries;
        CREATE FUNCTION give_way() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF nextval('tries') <= {times} THEN RAISE deadlock_detected; END IF; RETURN NULL;
        END $$;
        CREATE CONSTRAINT TRIGGER give_way AFTER INSERT ON billing_{table}
        INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION give_way()""",
    )


def test_a_run_a_worker_and_a_correction_try_again_but_not_for_ever(retailer):
    retailer.customers(3)
    deadlock_at_commit(retailer, "invoice", times=6)
    assert "deadlock" in retailer(*RUN, status=1)[1]
    assert retailer.count("billing_invoice") == 0
    assert "issued: 3, for 14,907 yen" in retailer(*RUN)[1]
    retailer.assert_billed_once(3)

    deadlock_at_commit(retailer, "invoice")
    correction = ("2026-02", "--subsidy", 10, "--reason", "x", "--confirm", "--date", "2026-02-20")
    assert "3 corrections, -900 yen" in retailer("correct_fuel_price", *correction)[1]

    deadlock_at_commit(retailer, "invoice")
    retailer.customers(1, read_on="2026-03-10")
    assert "issued: 1," in retailer("run_billing", "--date", "2026-03-10", "--with-workers")[1]
    assert retailer.count("billing_runbatch WHERE failures > 0") == 0
    assert query(retailer.database, "SELECT count(*), max(number) FROM billing_invoice") == [(7, 7)]


AS_A_CLERK = """
from django.test.utils import setup_test_environment; setup_test_environment()
from billing.toolkit import background; background._start = lambda task, given: task(**given)
from billing.models import *
from tests.clerk import *
clerk = signed_in("{}@example.com", is_superuser=True)
"""


def test_a_clerks_task_and_job_try_again_and_report_once(retailer):
    retailer.customers(1)
    deadlock_at_commit(retailer, "payment")
    page = retailer.python(
        AS_A_CLERK.format("one") + "print(words(task(clerk, Customer.objects.get(), "
        "'Record a payment', amount=700, reference='P1', reason='x')))"
    )
    assert page.count("Recorded a payment of 700 yen.") == 1
    assert retailer.count("billing_auditentry WHERE what LIKE 'Record a payment%'") == 1

    deadlock_at_commit(retailer, "payment")
    path = table(retailer, PAYMENTS, f"{number(1)},2026-02-09,100,P2")
    page = retailer.python(
        AS_A_CLERK.format("two")
        + f"checked = task(clerk, Payment, 'Import a file', file=open('{path}', 'rb'))\n"
        "print(words(submit(clerk, checked)))"
    )
    assert "1 added, 0 unchanged" in page
    assert query(retailer.database, "SELECT last_value FROM tries") == [(2,)]
    assert query(retailer.database, "SELECT sum(amount) FROM billing_payment") == [(800,)]
