import pytest
from django.core.management import CommandError
from django.db import connection

from billing.models import Company, Customer, RefundBatch
from tests.clerk import task, words
from tests.office import TYPED_ACCOUNT


@pytest.fixture
def in_credit(office, travel):
    travel("03-06")
    office.first_bill(method="debit")
    office.pay("02-20", 10_000)
    return Customer.objects.get()


def test_refunds_go_to_the_bank_once_in_a_type_21_file(office, staff, in_credit, tmp_path):
    task(staff, in_credit, "Refund credit", amount=1000, reason="過入金")
    task(
        staff, in_credit, "Refund credit", amount=31, reason="x", paid_into="other", **TYPED_ACCOUNT
    )
    task(staff, in_credit, "Refund credit", amount=4000, reason="現金", paid_into="")
    office.command("export_refunds", "--date", "2026-03-07", "--output", path := tmp_path / "a.txt")
    assert "2 refunds on 2026-03-09, for 1,031 yen" in office.messages
    header, first, second, trailer, end = path.read_bytes().decode("cp932").split("\r\n")[:-1]
    assert {len(each) for each in (header, first, second, trailer, end)} == {120}
    assert (header[:14], header[54:62], header[95:103]) == (
        "12100000054321",
        "03090001",
        "10000000",
    )
    assert (first[:5], first[20:23], first[38:91]) == (
        "20005",
        "001",
        f"000017654321{'ﾐﾎﾝ ｼﾖｳｼﾞ':<30}00000010000",
    )
    assert (second[42:50], second[80:90], second[111:]) == ("11234567", "0000000031", "7" + " " * 8)
    assert (trailer.rstrip(), end.rstrip()) == ("8000002000000001031", "9")

    office.command("export_refunds", "--output", tmp_path / "b.txt")
    assert ((tmp_path / "b.txt").exists(), office.owed()) == (False, 0)
    with connection.cursor() as cursor:
        cursor.execute("SELECT * FROM billing_refundtransfer")
        assert "1234567" not in str(cursor.fetchall())


def test_a_clerk_makes_the_file_and_withdraws_one_that_never_went(office, staff, in_credit):
    page = task(staff, in_credit, "Refund credit", reason="x", paid_into="other", bank="無い")
    assert "Nothing has this name or code" in words(page)
    task(staff, in_credit, "Refund credit", reason="過入金")
    assert "Refunds to send to the bank 1" in words(staff.get("/admin/"))
    for day in ("2026-03-09", "2026-03-10"):
        task(staff, RefundBatch, "Make a refund file", day=day)
        batch = RefundBatch.objects.get()
        assert (
            b"0000005031"
            in staff.get(f"/admin/billing/refundbatch/{batch.pk}/download/").getvalue()
        )
        task(staff, batch, "Withdraw this file", reason="未送信")
    Company.objects.update(transfer_client_code="")
    with pytest.raises(CommandError, match="client code for transfers"):
        office.command("export_refunds", "--output", office.folder / "a.txt")
