"""Editions that format 1 froze take today's rules, and what they billed stays as it was."""

from tests.released import data_of

ON_FROZEN_EDITIONS = """
from datetime import date
from pathlib import Path

from billing.collecting.methods.choosing import choose_method, stop_using
from billing.issuing.rebilling import rebill_without_account
from billing.models import Arrears, Contract, PaymentMethod, TariffEdition
from billing.rules.edition import Edition
from billing.rules.receivables.interest import late_interest
from billing.tariffs.shipped import shipped_editions
from tests.office import BANK_ACCOUNT, BUSINESS, CI, DOCOMO, Office, on

frozen = [each for each in TariffEdition.objects.all() if each.has_billed()]
assert {DOCOMO, "tokyogas-tokyo-general"} <= {each.plan for each in frozen}
assert all("notices" in each.content for each in frozen)
shipped = {(each.plan, each.starts_on): each for each in shipped_editions()}
for each in frozen:
    edition = Edition.model_validate(each.content)
    assert edition == shipped.get((each.plan, each.starts_on), edition), each
    assert edition.inner_pipe_work == each.plan.startswith("tokyogas"), each
docomo = next(Edition.model_validate(each.content) for each in frozen if each.plan == DOCOMO)
interest = late_interest(docomo.late_interest, 1_000_000, date(2027, 11, 30), date(2028, 1, 2))
assert interest.yen == 145_000 * 32 // 366

office = Office.__new__(Office)
office.folder = Path(%r)
assert office.pending_corrections() == 0

contract = office.contract(90, plan=DOCOMO, start_date="2026-06-11", carry_over="no")
office.read("07-10 1030", place=90)

june = {"start_date": "2026-06-11", "carry_over": "no"}
broken = office.contract(91, **june)
office.read("06-25 - meter_out, 06-25 0 meter_in, 07-10 12", place=91)
broken.rulings.create(period_end=on("07-10"), agreed_usage=30, settled_on=on("08-10"))
fast = office.contract(92, **june)
office.read("07-10 1100, 07-10 1100 meter_out, 07-10 0 meter_in", place=92)
fast.meter_errors.create(replaced_on=on("07-10"), percent_fast=10, began_on=on("06-12"))
switched = office.contract(93, plan=CI, **june)
office.read("07-10 1030, 07-13 1032 switch_out", place=93)
moved, moved_off_calendar, stayed = (
    office.contract(place, plan=CI, district=district, **june | {"start_date": "2026-06-13"})
    for place, district in ((96, "A"), (97, ""), (98, "A"))
)
for place, kind in ((96, "move_out"), (97, "move_out"), (98, "regular")):
    office.read(f"07-10 1021 {kind}", place=place)
left = office.contract(94, plan=BUSINESS, **june)
office.read("07-10 1030 switch_out", place=94)
debited = office.contract(95, plan=DOCOMO, payment_method="debit", **june, **BANK_ACCOUNT)
office.read("07-10 1030", place=95)
other = BANK_ACCOUNT | {"account_number": "1111111"}
choose_method(PaymentMethod(contract=debited, kind="debit", **other), on("08-20"))

assert office.bill("09-01"), (office.messages, office.holds())
assert broken.invoices.get().due_on == on("09-09")
assert fast.charges.get().usage == 90
assert switched.charges.count() == 2
assert stayed.charges.get().amount == moved.charges.get().amount
assert moved.charges.get().amount > moved_off_calendar.charges.get().amount
assert left.invoices.get(lines__kind="early_exit").due_on == on("10-01")
assert debited.invoices.get().payment_method == "debit"
stop_using(debited.methods.get(starts_on=on("06-11")), on("09-02"))
rebill_without_account(Contract.objects.filter(pk=debited.pk), on("09-03"))
assert debited.invoices.latest("pk").total == 253 + 220

Arrears.objects.create(
    contract=contract, invoice=contract.invoices.get(), stage="approved",
    reminded_on=on("10-05"), cut_off_on=on("11-02"),
)
office.read("11-02 1100 stop", place=90)
assert Contract.objects.get(pk=contract.pk).end_date == on("11-02")
"""


def test_a_frozen_edition_takes_the_newer_rules_and_no_invoice_would_change(manage, tmp_path):
    manage("restore", data_of("format_1") / "backup.zip")
    manage("resume_collection")
    before = manage("export_invoices")[0]
    manage("shell", "--command", ON_FROZEN_EDITIONS % str(tmp_path))
    billed_before = [line[: line.index('"balance"')] for line in before.splitlines()]
    after = manage("export_invoices")[0]
    assert billed_before
    assert all(line in after for line in billed_before)
