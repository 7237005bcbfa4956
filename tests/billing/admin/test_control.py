"""The second person, and the audit log."""

import pytest

from accounts.models import User
from billing.models import (
    Approval,
    AuditEntry,
    Company,
    Customer,
    DebitBatch,
    Hold,
    Invoice,
    Notice,
    Reading,
    Refund,
)
from tests.clerk import change_page, signed_in, submit, task, words
from tests.office import TYPED_ACCOUNT


@pytest.fixture
def clerks(office, travel):
    """Two billing clerks, and a customer with 95,031 yen of credit."""
    travel("03-01")
    office.first_bill()
    office.pay("02-20", 100_000)
    return signed_in("one@example.com", "billing"), signed_in("two@example.com", "billing")


def refund(clerk, amount):
    return words(
        task(
            clerk,
            Customer.objects.get(),
            "Refund credit",
            amount=amount,
            reason="過入金",
            **TYPED_ACCOUNT,
        )
    )


def decide(clerk, title="Approve it"):
    return words(task(clerk, Approval.objects.latest("pk"), title, reason="見た"))


def test_a_refund_above_the_limit_waits_for_somebody_else(office, clerks):
    one, two = clerks
    assert "until a second person" in refund(one, 30_001)
    assert "waiting for approval already" in refund(one, 40_000)
    User.objects.filter(email="one@example.com").update(email="renamed@example.com")
    assert "somebody else must approve" in decide(one)
    assert not Refund.objects.exists()
    assert "1234567" not in str(Approval.objects.values().get())

    assert "Waiting for a second person 1" in words(two.get("/admin/"))
    assert "Booked a refund of 30,001 yen" in decide(two)
    again = two.post(
        change_page(Approval.objects.get()).replace("change", "approve"),
        {"key": "0" * 32, "reason": "x"},
    )
    assert "does not apply" in words(again)
    assert office.owed() == -65_030
    entry = AuditEntry.objects.get(what__startswith="Refund credit")
    assert (entry.by, entry.why) == ("two@example.com", "過入金 (one@example.com)")
    assert entry.changes == {"balance": ["-95031", "-65030"]}


def test_a_large_refund_cannot_pass_in_pieces(clerks):
    assert "Booked a refund" in refund(clerks[0], 30_000)
    assert "until a second person" in refund(clerks[0], 1)


def test_a_rejected_refund_is_not_made_and_a_small_company_needs_no_second(clerks):
    refund(clerks[0], 50_000)
    decide(clerks[1], "Reject or withdraw it")
    assert not Refund.objects.exists()
    Company.objects.update(needs_second_person=False)
    assert "Booked a refund" in refund(clerks[0], 50_000)


def test_pricing_cannot_approve_a_refund(clerks):
    refund(clerks[0], 50_000)
    page = change_page(Approval.objects.get()).replace("change", "approve")
    assert signed_in("three@example.com", "pricing").get(page).status_code == 404


def test_a_write_off_is_approved_only_for_the_amount_that_was_asked(office, staff, travel):
    travel("06-01")
    Company.objects.update(approval_above=1000)
    office.first_bill()
    task(staff, Invoice.objects.get(), "Write off what is unpaid", reason="行方不明")
    office.pay("05-01", 969)
    second = signed_in("two@example.com", "billing")
    assert "Waiting for a second person 0" in words(second.get("/admin/"))
    assert "record has changed" in words(second.get(change_page(Approval.objects.get())))
    task(staff, Invoice.objects.get(), "Write off what is unpaid", reason="行方不明")
    assert "Wrote off 4,000 yen" in decide(second)


def test_an_edit_needs_a_reason_and_is_logged_with_before_and_after(office):
    customer, clerk = office.contract().customer, signed_in("clerk@example.com", "support")
    assert "Give a reason" in words(submit(clerk, change_page(customer), name="別名", why=" "))
    assert Customer.objects.get().name == "見本 花子"

    submit(clerk, change_page(customer), name="<b>別名</b>", why="改姓の届出")
    history = clerk.get(change_page(customer).replace("change", "history"), follow=True)
    assert "clerk@example.com Changed" in words(history)
    assert "customer name : 見本 花子 → <b>別名</b> 改姓の届出" in words(history)
    assert clerk.get("/admin/billing/auditentry/").status_code == 403


def test_rows_on_a_contract_and_deletions_are_logged(office, staff):
    contract = office.contract()
    office.read("02-10 1030")
    submit(staff, change_page(contract), **{"plans-0-plan": "docomo-tokyo-general"})
    submit(staff, change_page(Reading.objects.get()).replace("change", "delete"), why="二重")
    edit, deletion = AuditEntry.objects.order_by("pk")
    assert edit.changes == {
        "plans": ["2026-01-11 tokyogas-tokyo-general", "2026-01-11 docomo-tokyo-general"]
    }
    assert (deletion.why, deletion.changes["billing.reading.value"]) == ("二重", ["1030", ""])


def test_an_action_needs_a_reason_and_keeps_the_reading_that_it_replaced(office, staff):
    office.contract()
    office.read("02-10 1030, 03-10 1000")
    office.bill("03-10")
    chosen = {"action": "estimate", "_selected_action": Hold.objects.get().pk}
    assert "Give a reason" in words(submit(staff, "/admin/billing/hold/", why=" ", **chosen))
    submit(staff, "/admin/billing/hold/", **chosen)
    assert AuditEntry.objects.get().changes["readings"][0].endswith("1000")


def test_secrets_stay_out_of_the_log(office, staff):
    contract = office.contract()
    account = {
        "bank": "0001",
        "branch": "001",
        "account_number": "7654321",
        "account_holder": "ミホン",
    }
    submit(staff, task(staff, contract, "Enter a bank account", **account))
    password = dict.fromkeys(("password1", "password2"), "correct horse battery")
    submit(staff, "/admin/accounts/user/add/", email="new@example.com", customers=None, **password)
    logged = [entry.changes for entry in AuditEntry.objects.order_by("pk")]
    assert list(logged[0]) == ["methods"]
    assert "accounts.user.password" in logged[1]
    assert "7654321" not in str(logged)
    assert "md5" not in str(logged)


def test_a_stale_page_cannot_undo_a_later_change(clerks):
    one, two = clerks
    page = change_page(Customer.objects.get())
    stale = one.get(page)
    submit(two, page, email="new@example.com")
    refused = submit(one, stale, phone="03-1234-5678")
    assert "changed since you opened it" in words(refused)
    assert "changed since you opened it" in words(submit(one, refused))
    submit(one, page, phone="03-1234-5678")
    customer = Customer.objects.get()
    assert (customer.email, customer.phone[-4:]) == ("new@example.com", "5678")


def test_the_log_of_a_refund_is_hidden_from_pricing(clerks):
    refund(clerks[0], 50_000)
    decide(clerks[1])
    log = "/admin/billing/auditentry/?model=billing.approval"
    assert "50,000" in words(clerks[0].get(log))
    assert "50,000" not in words(signed_in("three@example.com", "pricing").get(log))


def test_a_day_in_the_wrong_year_is_refused(office, clerks):
    debits = task(clerks[0], DebitBatch, "Make a request file", day="2027-03-12")
    assert "Check the year" in words(debits)
    values = {"contract": Reading.objects.get().contract_id, "day": "2027-03-01", "value": 1060}
    assert "after today" in words(submit(clerks[0], "/admin/billing/reading/add/", **values))


def test_staff_cannot_set_a_password(staff, household):
    login = User.objects.get(is_staff=False)
    typed = {"password1": "a long new phrase", "password2": "a long new phrase"}
    staff.post(change_page(login).replace("change", "password"), typed)
    assert User.objects.get(is_staff=False).password == login.password


def test_an_approval_lapses_when_its_amount_has_shrunk(office, clerks):
    office.read("03-10 1930")
    Reading.objects.update(accepted=True)
    office.bill("03-10")
    Company.objects.update(approval_above=1000)
    task(clerks[0], Invoice.objects.latest("pk"), "Write off what is unpaid", reason="回収不能")
    form = clerks[1].get(change_page(Approval.objects.get()).replace("change", "approve"))
    office.pay("03-11", office.owed() - 500)
    assert "does not apply" in words(submit(clerks[1], form, reason="見た"))
    assert (office.owed(), Approval.objects.get().status) == (500, "stale")


def test_staff_do_not_see_a_claim_code_and_their_exports_are_logged(office, clerks):
    notice = Notice.objects.create(kind="claim_code", day="2026-03-01", body="Code 123456")
    assert "123456" not in words(clerks[0].get(change_page(notice.deliveries.create())))
    chosen = {"action": "export_csv", "_selected_action": Invoice.objects.get().pk}
    clerks[0].post("/admin/billing/invoice/", chosen)
    assert AuditEntry.objects.get().what == "Invoices exported: 1."
