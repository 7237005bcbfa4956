"""What today's code must do with format 2's installation. Later steps rest on earlier ones.

Expected amounts are model-labelled. Each newcomer was billed 5,119 yen, as in `steps.py`.
"""

from urllib.parse import urljoin

from accounts.models import Procedure
from billing.models import (
    Approval,
    CardDifference,
    ClosedMonth,
    Delivery,
    Hold,
    Job,
    Notice,
    Pause,
    PrintBatch,
    RefundBatch,
    RunBatch,
    UnmatchedMoney,
)
from tests.clerk import change_page, select, submit
from tests.released import statements, steps
from tests.released.cast import supply_point_of
from tests.released.differences import differences, expect, require_none
from tests.released.format_2 import (
    BY_NAME,
    BY_NUMBER,
    BY_VIRTUAL_ACCOUNT,
    CHARGED,
    FIRST_FLAT,
    IN_THE_UPLOAD,
    LAST_DAY_AT_HOME,
    MOVER,
    MOVES_IN_ON,
    NEW_HOME,
    NEWCOMERS,
    OLD_CREDITOR,
    OLD_DEBTOR,
    PAID_FOR,
    PAID_TWICE,
    PAUSED,
    RECALLED,
    SECOND_FLAT,
    SHORT_BY_A_FEE,
    UNANSWERED,
)
from tests.released.statements import command, csv_rows, fetch, owed, superuser, written_by
from tests.released.steps import customer, import_rows, take_message

BILL = 5119
OWED_AT_RELEASE = dict.fromkeys(NEWCOMERS, BILL) | {
    **dict.fromkeys((BY_NAME, BY_NUMBER, PAID_TWICE, FIRST_FLAT, CHARGED), 0),
    BY_VIRTUAL_ACCOUNT: BILL - 2 * 3000,
    PAID_FOR: BILL - 2000,
    OLD_DEBTOR: BILL + 35_000 + 8000,
    OLD_CREDITOR: BILL - 20_000 + 3000,
}
WAITING_AT_RELEASE = [BILL - 440, BILL, 6000, 50_000]


def expect_money(changes, waiting=WAITING_AT_RELEASE):
    """What each newcomer owes, as changes since the release, and the sums that wait for staff."""
    now = {str(place): owed(customer(place)) for place in NEWCOMERS}
    wanted = {str(place): yen for place, yen in (OWED_AT_RELEASE | changes).items()}
    require_none(differences(wanted, now, "owed by"))
    unmatched = [each.amount for each in UnmatchedMoney.objects.all() if each.is_open]
    expect("Unmatched money", sorted(unmatched), waiting)


def import_both_statements(visit):
    for name in ("statement-may.csv", "statement-april.txt"):
        command("import_bank_statement", visit.data / name)


def april_reports():
    april = ("--since", "2026-04-01", "--until", "2026-04-30")
    return {name: command("report", name, *april) for name in (*statements.REPORTS, "balances")}


def refunds_in(content):
    """The account and the sum of each transfer."""
    records = content.decode("cp932").split("\r\n")
    return [(each[43:50], int(each[80:90])) for each in records if each.startswith("2")]


def no_row_is_lost_or_changed(visit):
    # When a migration moves a value on purpose, translate the released rows here.
    released = steps.released_rows(visit)
    for row in released["billing.accountstate"].values():
        del row["plain_after"]  # a bookmark, which nothing needs
    require_none(differences(released, statements.rows()))


def the_checked_statement_is_confirmed(visit):
    checked = Job.objects.filter(offer__isnull=False, sequel=None).get()
    submit(superuser(), change_page(checked))
    steps.wait_for_jobs()
    confirmed = Job.objects.get(follows=checked)
    if visit.way == "restore":
        expect("The import", confirmed.outcome, steps.UPLOAD_IS_GONE)
        command("import_bank_statement", visit.data / "statement-uploaded.csv")
    else:
        expect(f"The import ({confirmed.outcome})", confirmed.status, "done")
    expect_money({IN_THE_UPLOAD: 0})


def only_the_new_rows_of_overlapping_statements_count(visit):
    """They are the agent's second flat, a known payer, and one who is known to be no customer."""
    heading, *rows = (visit.data / "statement-longer.csv").read_text("cp932").splitlines()
    orders = [rows[::-1], rows]
    if visit.way == "migrate":  # the other way meets the longer one first, and newest first
        import_both_statements(visit)
        expect_money({IN_THE_UPLOAD: 0})
        orders.reverse()
    paid = dict.fromkeys((IN_THE_UPLOAD, SECOND_FLAT, PAID_FOR), 0)
    for ordered in orders:
        import_rows("import_bank_statement", heading, *ordered)
        expect_money(paid)
        import_both_statements(visit)
        expect_money(paid)


def a_waiting_transfer_goes_to_its_suggested_customer(visit):
    short, listing = UnmatchedMoney.objects.get(amount=BILL - 440), "/admin/billing/unmatchedmoney/"
    page = superuser().get(listing)
    button = select(page, f'button[formaction*="{short.pk}/"]')[0]
    assert customer(SHORT_BY_A_FEE).name in button.text(), f"It suggests {button.text()}."
    hidden = {each.attrs["name"]: each.attrs["value"] for each in button.parent.css("input")}
    chosen = {button.attrs["name"]: button.attrs["value"]}
    superuser().post(urljoin(listing, button.attrs["formaction"]), hidden | chosen)
    expect("Owed", owed(customer(SHORT_BY_A_FEE)), 440)


def the_closed_month_stays_final(visit):
    before = april_reports()
    steps.pay(customer(RECALLED), "2026-04-28", BILL)
    expect("Owed", owed(customer(RECALLED)), 0)
    require_none(differences(before, april_reports()))


def the_queued_run_bills_once(visit):
    """Its one bill is paid from an opening credit."""
    before, batch = statements.invoices(), RunBatch.objects.get()
    take_message("billing.bill_batch", batch_id=batch.pk)
    take_message("billing.hand_out_run", run_id=batch.run_id)
    take_message("billing.finish_run", run_id=batch.run_id)
    take_message("billing.sweep_runs")
    new = [each for number, each in statements.invoices().items() if number not in before]
    found = [(each["customer_number"], each["total"], each["balance"]) for each in new]
    expect("The new invoices", found, [(customer(OLD_CREDITOR).number, BILL, 0)])


def the_approved_work_is_done(visit):
    expect("Approvals", Approval.objects.filter(status="approved").count(), 6)
    expect("Owed after the write-off", owed(customer(OLD_DEBTOR)), BILL + 8000)
    expect("The insurer's money waits", UnmatchedMoney.objects.get(amount=50_000).is_open, False)
    expect("The last closed month", str(ClosedMonth.objects.latest("last_day")), "2026-03")


def each_refund_goes_into_one_file(visit):
    """The release wrote the first file, its waiting job makes the second, and this the third."""
    first, second = RefundBatch.objects.order_by("pk")
    files = [
        written_by("export_refunds", "--batch", first.pk),
        fetch(f"/admin/billing/refundbatch/{second.pk}/download/"),
        written_by("export_refunds"),
    ]
    expect("The first file", files[0], (visit.data / "refunds.txt").read_bytes())
    wanted = [[("1234567", yen)] for yen in (5000, 3000, 40_000)]
    expect("The refunds", [*map(refunds_in, files)], wanted)


def an_opening_debt_is_paid(visit):
    steps.pay(customer(OLD_DEBTOR), "2026-05-13", BILL + 8000)
    rows = {row["customer_number"]: row for row in csv_rows(command("report", "balances"))}
    row = rows[customer(OLD_DEBTOR).number]
    expect("The balance and the deposit", (row["balance"], row["deposit"]), ("0", "10000"))


def each_card_is_charged_once(visit):
    """The day's work finds the charge whose answer was lost, and knows all that Stripe has."""
    command("run_daily")
    contracts = [customer(place).contracts.get().pk for place in (CHARGED, UNANSWERED)]
    take_message("billing.charge_cards", contract_ids=contracts, new_on="2026-05-08")
    take_message("billing.reconcile_cards")
    for place in (CHARGED, UNANSWERED):
        taken = visit.stripe.all("payment_intent", customer=f"cus_mihon{place}")
        expect(f"Taken from customer {place}", [each["amount"] for each in taken], [BILL])
        expect(f"Owed by customer {place}", owed(customer(place)), 0)
        holds = Hold.objects.filter(contract__customer=customer(place), reason="payment")
        expect(f"Held for customer {place}", [*holds], [])
    expect("Differences from Stripe", [*CardDifference.objects.all()], [])
    expect("Refunds at Stripe", [each["amount"] for each in visit.stripe.all("refund")], [1000])


def the_pause_holds_until_it_is_ended(visit):
    def is_reminded(place):
        return Notice.objects.filter(contract__customer=customer(place), kind="reminder").exists()

    expect("Reminded", [is_reminded(PAUSED), is_reminded(MOVER)], [False, True])
    pause = Pause.objects.get()
    submit(superuser(), change_page(pause), ends_on="2026-06-10")
    visit.go_to(MOVES_IN_ON)
    take_message("billing.chase_batch", contract_ids=[pause.contract_id], day=MOVES_IN_ON)
    expect("Reminded after the pause", is_reminded(PAUSED), True)


def the_booked_move_is_made(visit):
    visit.go_to("2026-07-20")
    old, new = supply_point_of(MOVER), supply_point_of(NEW_HOME)
    import_rows(
        "import_readings",
        "supply_point,date,reading,kind",
        f"{old},2026-05-20,1060,regular",
        f"{old},{LAST_DAY_AT_HOME},1090,move_out",
        f"{new},{MOVES_IN_ON},500,opening",
        f"{new},2026-07-20,530,regular",
    )
    take_message("accounts.run_daily")
    number = customer(MOVER).number
    billed = [
        (each["supply_point"], line["end"], line["amount"])
        for each in statements.invoices().values()
        for line in each["lines"]
        if each["customer_number"] == number and line["kind"] == "gas"
    ]
    wanted = [(old, LAST_DAY_AT_HOME, BILL), (new, "2026-07-20", BILL)]
    expect("The last bill there, and the first here", billed[-2:], wanted)
    expect("The move-out", Procedure.objects.get(kind="move-out").status, "done")


def the_messages_for_print_and_mail_are_taken(visit):
    batch = PrintBatch.objects.latest("pk")
    take_message("billing.print_batch", batch_id=batch.pk)
    take_message("billing.sweep_outbox")
    assert fetch(f"/admin/billing/printbatch/{batch.pk}/download/").startswith(b"%PDF")
    expect("Mail still queued", Delivery.objects.filter(status="pending", by_post=False).count(), 0)


STEPS = (
    no_row_is_lost_or_changed,
    *steps.UNCHANGED,
    the_checked_statement_is_confirmed,
    only_the_new_rows_of_overlapping_statements_count,
    a_waiting_transfer_goes_to_its_suggested_customer,
    the_closed_month_stays_final,
    steps.only_a_restore_makes_work_wait,
    steps.queued_mail_is_sent,
    the_queued_run_bills_once,
    *steps.WORK_IN_HAND,
    the_approved_work_is_done,
    each_refund_goes_into_one_file,
    *steps.NEXT_MONTHS,
    an_opening_debt_is_paid,
    each_card_is_charged_once,
    the_pause_holds_until_it_is_ended,
    the_booked_move_is_made,
    the_messages_for_print_and_mail_are_taken,
    steps.the_books_are_still_in_order,
)
