"""Editions that format 1 froze take today's rules, and what they billed stays as it was."""

from tests.released import data_of

ON_FROZEN_EDITIONS = """
from pathlib import Path

from billing.models import Arrears, Contract, TariffEdition
from billing.tariffs.shipped import as_edition, shipped_editions
from tests.office import DOCOMO, Office, on

frozen = [each for each in TariffEdition.objects.all() if each.has_billed()]
assert {DOCOMO, "tokyogas-tokyo-general"} <= {each.plan for each in frozen}
assert not any("notices" in each.content for each in frozen)
shipped = {(each.plan, each.starts_on): each for each in shipped_editions()}
for each in frozen:
    edition = as_edition(each.content)
    assert edition == shipped.get((each.plan, each.starts_on), edition), each
    assert edition.inner_pipe_work == each.plan.startswith("tokyogas"), each

office = Office.__new__(Office)
office.folder = Path(%r)
assert office.pending_corrections() == 0

contract = office.contract(90, plan=DOCOMO, start_date="2026-06-11", carry_over="no")
office.read("07-10 1030", place=90)
assert office.bill("09-01"), (office.messages, office.holds())
Arrears.objects.create(
    contract=contract, invoice=contract.invoices.get(), stage="approved",
    reminded_on=on("10-05"), cut_off_on=on("11-02"),
)
office.read("11-02 1100 stop", place=90)
assert Contract.objects.get(pk=contract.pk).end_date == on("11-02")
"""


def test_a_frozen_edition_takes_the_newer_rules_and_no_invoice_would_change(manage, tmp_path):
    manage("restore", data_of("format_1") / "backup.zip")
    before = manage("export_invoices")[0]
    manage("shell", "--command", ON_FROZEN_EDITIONS % str(tmp_path))
    billed_before = [line[: line.index('"balance"')] for line in before.splitlines()]
    after = manage("export_invoices")[0]
    assert billed_before
    assert all(line in after for line in billed_before)
