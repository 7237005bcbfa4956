"""Whatever dies, every period is billed once and every invoice is delivered."""

import pytest

from billing.issuing.run.billrun import BATCH_CONTRACTS
from tests.production.conftest import kill
from tests.servers import query, wait_until

MANY, FEW = 2 * BATCH_CONTRACTS + 100, 6  # three batches of contracts; a few PDFs
RUN = ("run_billing", "--date", "2026-02-10")
PLAN_A_RUN = (
    "from datetime import date; from billing.issuing.run import sharing\n"
    "run = sharing.plan_run(date(2026, 2, 10))\n"
)


def stop_in_second_batch(retailer):
    """When its invoices and ledger rows are written, and before it commits."""
    query(
        retailer.database,
        f"""CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS
           $$ BEGIN PERFORM pg_advisory_xact_lock_shared(1000); RETURN NULL; END $$;
           CREATE TRIGGER pause AFTER INSERT ON billing_delivery
           FOR EACH ROW WHEN (NEW.customer_id = {BATCH_CONTRACTS + 200})
           EXECUTE FUNCTION pause()""",
    )
    return retailer.blocking("SELECT pg_advisory_xact_lock(1000)")


def test_a_bill_run_is_killed_in_mid_batch(retailer):
    retailer.customers(MANY)
    with stop_in_second_batch(retailer):
        run = retailer.daemon("manage", *RUN)
        retailer.wait_for_blocked()
        kill(run)
    assert retailer.count("billing_invoice") == BATCH_CONTRACTS
    retailer(*RUN)
    retailer.assert_billed_once(MANY)


def test_a_worker_is_killed_in_mid_batch(retailer):
    retailer.customers(MANY)
    with stop_in_second_batch(retailer):
        worker = retailer.worker("--concurrency", 1, pool="prefork")
        retailer.python(PLAN_A_RUN + "sharing.set_going(run)")
        retailer.wait_for_blocked()
        kill(worker)
    retailer.worker("--queues", "urgent,billing")
    retailer.sweep_until_billed()
    retailer.assert_billed_once(MANY)


@pytest.mark.parametrize("server", ["redis", "postgres"])
def test_a_server_restarts_in_mid_run(retailer, server):
    retailer.customers(MANY)
    lock = stop_in_second_batch(retailer)
    retailer.worker("--queues", "urgent,billing")
    retailer.python(PLAN_A_RUN + "sharing.set_going(run)")
    retailer.wait_for_blocked()
    getattr(retailer, server).crash()
    getattr(retailer, server).start()
    lock.close()
    retailer.sweep_until_billed()
    retailer.assert_billed_once(MANY)


def test_runs_race_each_other_and_two_workers_that_get_every_task_twice(retailer):
    retailer.customers(MANY)
    with retailer.blocking("LOCK billing_customer IN EXCLUSIVE MODE"):
        for _twice in range(2):
            retailer.worker("--queues", "urgent,billing")
        retailer.python(PLAN_A_RUN + "sharing.set_going(run); sharing.set_going(run)")
        runs = [retailer.start(*RUN), retailer.start(*RUN, "--with-workers")]
        retailer.wait_for_blocked(4)
    assert [run.communicate() and run.returncode for run in runs] == [0, 0]
    wait_until(lambda: not retailer.count("billing_runbatch WHERE done_at IS NULL"))
    retailer.assert_billed_once(MANY)
    assert retailer.count("billing_runbatch WHERE failures > 0") == 0


def test_a_payment_races_a_correction(retailer):
    retailer.customers(FEW)
    retailer(*RUN)
    path = retailer.folder / "payments.csv"
    rows = (f"1{n:010},2026-02-20,4969,P{n}" for n in range(1, FEW + 1))
    path.write_text("\n".join(["customer_number,date,amount,reference", *rows]))
    correction = ("2026-02", "--subsidy", 10, "--reason", "x", "--confirm", "--date", "2026-02-20")
    with retailer.blocking("LOCK billing_allocation IN EXCLUSIVE MODE"):
        racing = [
            retailer.start("import_payments", path),
            retailer.start("correct_fuel_price", *correction),
        ]
        retailer.wait_for_blocked(2)
    assert [each.communicate() and each.returncode for each in racing] == [0, 0]
    retailer("check_books")
    sides = "sum(CASE 'receivable' WHEN debit THEN amount WHEN credit THEN -amount END)"
    owed = query(retailer.database, f"SELECT {sides} FROM billing_ledgerentry GROUP BY customer_id")
    assert owed == [(-300,)] * FEW  # 10 yen off each of 30 m³


def test_a_worker_is_killed_just_after_sending_and_the_broker_loses_the_rest(retailer):
    retailer.customers(FEW)
    retailer(*RUN)
    retailer.inbox.stalls_at = 3
    worker = retailer.worker()
    retailer.sweep()
    wait_until(lambda: len(retailer.inbox.mails) == 3)
    kill(worker)
    retailer.redis.crash()
    retailer.redis.start()
    retailer.inbox.stalls_at = None
    retailer.worker()
    retailer.sweep()
    retailer.assert_delivered(FEW)
    assert len(retailer.inbox.mails) == FEW + 1


def test_two_workers_given_every_mail_twice_send_each_once(retailer):
    retailer.customers(FEW)
    retailer(*RUN)
    retailer.python(
        "from billing.documents.delivery.tasks import send_deliveries\n"
        f"for _twice in range(2): send_deliveries.delay(delivery_ids=[*range(1, {FEW + 1})])"
    )
    for _twice in range(2):
        retailer.worker()
    retailer.assert_delivered(FEW)
    assert len(retailer.inbox.mails) == FEW


def test_storage_fails_and_then_smtp_does(retailer):
    retailer.customers(FEW)
    retailer(*RUN)
    retailer.worker()
    (files := retailer.data_dir / "files").write_text("a file where the folder should be")
    retailer.inbox.is_down = True
    for cause in ("NotStoredError%(Not a directory)", "451 Try again later"):
        retailer.sweep()
        failed = f"billing_mailstop WHERE cause LIKE '{cause}%'"
        wait_until(lambda failed=failed: retailer.count(failed) == 1)
        if files.is_file():
            files.unlink()
    assert retailer.inbox.mails == []
    retailer.inbox.is_down = False
    retailer.sweep()
    retailer.assert_delivered(FEW)


def test_the_daily_task_at_half_past_midnight_on_the_first_in_tokyo(retailer):
    """The host's clock, in UTC, still says 31 March. Docomo invoices February from 1 April."""
    retailer.customers(FEW, plan="docomo-tokyo-general", carry_over="no")
    retailer.worker("--queues", "delivery")
    for now, invoices in (("14:30", 0), ("15:30", FEW)):
        retailer.python(
            "import time_machine; from accounts.tasks import run_daily\n"
            f"with time_machine.travel('2026-03-31 {now} +00:00'): run_daily()"
        )
        assert retailer.count("billing_invoice WHERE issued_on = '2026-04-01'") == invoices
    retailer.sweep()
    retailer("deliver", "--background")
    retailer.assert_delivered(FEW)


def test_awaited_mail_passes_a_backlog_of_pdfs(retailer):
    retailer.customers(FEW)
    retailer(*RUN)
    retailer("deliver", "--background")
    retailer.worker("--queues", "urgent")
    retailer.python(
        "from datetime import date; from billing.documents.delivery import notices\n"
        "kind, day = 'address_replaced', date.today()\n"
        "mail = notices.notify_address('a@example.com', 'ja', kind, day, {})\n"
        "notices.send_soon(mail)"
    )
    wait_until(lambda: retailer.inbox.mails)
    assert [mail["To"] for mail in retailer.inbox.mails] == ["a@example.com"]


def test_deliver_with_no_broker_shares_the_mail_among_processes_and_sends_each_once(retailer):
    retailer.customers(FEW)
    retailer(*RUN)
    retailer.python(
        "from billing.documents.delivery import tasks\n"
        "tasks.BATCH_MAILS = 1\n"
        f"assert tasks.send_pending(processes=2) == {{'sent': {FEW}}}"
    )
    retailer.assert_delivered(FEW)
    assert len(retailer.inbox.mails) == FEW
