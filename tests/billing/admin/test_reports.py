import csv

from django.db.models import Q, Sum

from billing.models import Customer, Invoice, LedgerEntry, Payment
from tests.clerk import submit, task, words
from tests.office import DOCOMO, TYPED_ACCOUNT


def net(account, until, **only):
    entries = LedgerEntry.objects.filter(day__lte=until, **only)
    debits, credits = (
        Sum("amount", filter=Q(**{s: account}), default=0) for s in ("debit", "credit")
    )
    return entries.aggregate(net=debits - credits)["net"]


def report(clerk, name, until):
    query = {"since": "2026-01-01", "until": until, "csv": ""}
    text = clerk.get(f"/admin/reports/{name}/", query).getvalue().decode("utf-8-sig")
    return list(csv.DictReader(text.splitlines()))


def total(rows, heading="Total"):
    return sum(int(row[heading]) for row in rows)


def test_every_report_agrees_with_the_ledger_on_any_day(office, staff, travel):
    office.first_bill(method="debit")
    office.first_bill(place=2)
    office.first_bill(place=3)
    office.first_bill(DOCOMO, place=4)
    office.debit("03-12")
    office.pay("03-01", 9000, place=2)
    office.pay("03-02", 2000, "bounced", place=3)
    travel("04-10")
    task(staff, Payment.objects.get(reference="bounced"), "Reverse this payment", reason="x")
    task(
        staff,
        Customer.objects.get(number="10000000002"),
        "Refund credit",
        amount=1000,
        reason="x",
        **TYPED_ACCOUNT,
    )
    submit(
        staff,
        task(staff, Invoice.objects.get(number=1), "Correct its reading", value=1025, reason="x"),
    )
    travel("06-20")
    task(staff, Invoice.objects.get(number=3), "Write off what is unpaid", reason="x")

    for day in ("2026-02-10", "2026-03-12", "2026-04-09", "2026-04-10", "2026-06-19", "2026-06-20"):
        sales = report(staff, "sales", day)
        assert total(sales, "Gas sales") == -net("gas_sales", day)
        assert total(sales, "Consumption tax received") == -net("tax_payable", day)
        assert total(sales) == sum(i["total"] for i in office.invoices() if i["issued_on"] <= day)
        assert total(report(staff, "receivables", day)) == net("receivable", day)
        money = {"event__in": ["payment", "reversal", "refund"]}
        assert total(report(staff, "collections", day)) == -net("receivable", day, **money)
        journal = report(staff, "journal", day)
        debited, credited = (
            total([row for row in journal if row[side] == "Accounts receivable"], "Amount")
            for side in ("Debit", "Credit")
        )
        assert debited - credited == net("receivable", day)

    # Due on 12 March and 30 April: 99 and 50 days late. 652 and 3,031 yen are held as credit.
    page = words(staff.get("/admin/reports/receivables/", {"until": "2026-06-19"}))
    assert "Payment slip 0 0 5,442 0 4,969 10,411" in page
    assert "Customers' credit −3,683" in page
    assert "ends before" in words(staff.get("/admin/reports/sales/", {"since": "2030-01-01"}))
