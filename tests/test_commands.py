"""The commands as separate processes on a new DATA_DIR, with nothing else set."""

import email
import email.policy
import json
import re

import pytest

from tests.conftest import ROOT
from tests.office import lines, pdf_pages

SAMPLES = ROOT / "docs" / "samples"


@pytest.mark.long
def test_bad_input_ends_in_a_message_and_the_main_job_runs_on_the_samples(manage):
    assert "nowhere.csv: No such file" in manage("import_readings", "nowhere.csv", status=1)[1]
    assert "ambiguous" in manage("run_billing", "--date", "02/03/26", status=2)[1]
    assert "company's details" in manage("run_billing", status=1)[1]

    manage("demo", "--empty")
    for name in ("contracts", "fuel-prices", "readings"):
        assert manage(f"import_{name.replace('-', '_')}", SAMPLES / f"{name}.csv")[0] == ""
    racing = [manage.start("run_billing", "--date", "2026-05-01") for _twice in range(2)]
    summaries = "".join(run.communicate()[1] for run in racing)
    assert sorted(re.findall(r"issued: (\d+)", summaries)) == ["0", "4"]
    manage("import_payments", SAMPLES / "payments.csv")
    manage("deliver")
    manage("check_books")

    invoices = [json.loads(line) for line in manage("export_invoices")[0].splitlines()]
    # 130.46 + 23.61 - 18 = 136.07, x 42 = 5,714.94. 960 + 5,195 = 6,155, + 615.
    assert lines(invoices[0]) == [("gas", 6770), ("issue_fee", 253), ("handling_fee", 220)]
    assert invoices[0]["balance"] == 7243 - 5000
    attached = {}
    for path in (manage.data_dir / "mail").glob("*.eml"):
        [pdf] = email.message_from_bytes(
            path.read_bytes(), policy=email.policy.default
        ).iter_attachments()
        [attached[pdf.get_filename()]] = pdf_pages(pdf.get_content())
    for invoice in invoices:
        assert f"{invoice['total']:,}" in attached[f"invoice-{invoice['number']}.pdf"]

    assert "not the demo's" in manage("demo", status=1)[1]


def test_a_backup_of_the_wrong_folder_is_an_error(manage, tmp_path):
    assert "holds no data" in manage("backup", tmp_path / "a.zip", status=1)[1]
    assert not (tmp_path / "a.zip").exists()
