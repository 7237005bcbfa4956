"""What a household sees and can do when it owes money, or is owed some.

The bill is 4,969 yen, due on 12 March. Tokyo Gas charges 0.0274% a day on the 4,518 yen before tax.
"""

import pytest

from accounts.models import Procedure
from billing.invoicing.pauses import Pause
from billing.models import Company, Notice
from tests.accounts.test_procedures import ask
from tests.applicant import ANSWERS
from tests.clerk import change_page, select, task, words


def main_buttons(page):
    return [a.text() for a in select(page, "main .card:first-of-type a.button:not(.second)")]


def reminders():
    return Notice.objects.filter(kind="reminder").count()


def test_home_and_the_reminder_say_how_much_for_when_and_what_interest_builds(
    office, household, travel
):
    office.first_bill()
    travel("04-01")
    office.command("run_daily", "--date", "2026-04-01")
    home = words(household.get("/my/"))
    # 20 days are 24.8 yen, and 27 are 33.4.
    for told in ("4,969 yen is past due", "February 2026", "reached 24 yen", "about 9 yen"):
        assert told in home
    assert "Please pay by April" in home
    body = Notice.objects.get(kind="reminder").body
    assert all(told in body for told in ("4,969円", "2026年2月の検針分", "24円"))


def test_within_the_days_of_grace_home_says_how_to_avoid_interest(office, household, travel):
    office.first_bill()
    travel("03-15")
    assert "no late interest if you pay by March 22, 2026" in words(household.get("/my/"))


@pytest.mark.parametrize(("method", "buttons"), [("slip", ["Pay now by card"]), ("debit", [])])
def test_the_card_is_the_main_button_only_for_one_who_has_to_act(
    office, household, travel, stripe, method, buttons
):
    office.first_bill(method=method)
    travel("02-11")
    assert main_buttons(household.get("/my/")) == buttons


def test_a_little_more_time_is_granted_at_once_and_stops_the_reminders(office, household, travel):
    Company.objects.update(extension_days=14)
    office.first_bill()
    travel("03-13")
    assert "Completed" in words(ask(household, "more-time", until="2026-03-26"))
    assert "agreed to wait until March 26, 2026" in words(household.get("/my/"))
    office.command("run_daily", "--date", "2026-03-26")
    assert reminders() == 0
    office.command("run_daily", "--date", "2026-04-05")
    assert reminders() == 1


def test_a_longer_or_a_second_wait_goes_to_staff(office, household, travel, staff):
    Company.objects.update(extension_days=14)
    office.first_bill()
    travel("03-13")
    ask(household, "more-time", until="2026-03-27")
    assert (Procedure.objects.get().status, Pause.objects.count()) == ("waiting", 0)
    task(staff, Procedure.objects.get(), "Approve it")
    assert str(Pause.objects.get().ends_on) == "2026-03-27"
    ask(household, "more-time", until="2026-03-20")
    assert Procedure.objects.latest("pk").status == "waiting"


def test_a_question_pauses_collection_until_staff_have_answered(office, household, travel, staff):
    Company.objects.update(pauses_on_question=True)
    invoice = office.first_bill()
    travel("03-13")
    assert "/question/?bill=" in household.get(f"/my/invoices/{invoice['number']}/").text
    ask(household, "question", question="<b>留守でした</b>\n高すぎます")
    assert "&lt;b&gt;留守でした" in staff.get(change_page(Procedure.objects.get())).text
    assert "Questions to answer" in words(staff.get("/admin/"))
    office.command("run_daily", "--date", "2026-04-01")
    assert reminders() == 0
    travel("04-02")
    task(staff, Procedure.objects.get(), "Answer the question", note="検針は正しい値でした")
    assert "検針は正しい値でした" in Notice.objects.latest("pk").body
    office.command("run_daily", "--date", "2026-04-10")
    assert reminders() == 1


def test_another_customers_bill_cannot_be_named(office, household, travel):
    office.first_bill()
    theirs = office.first_bill(place=2)
    travel("03-13")
    ask(household, "question", bill=theirs["number"], question="?")
    assert not Procedure.objects.exists()


def test_credit_is_asked_back_into_a_named_account(office, household, travel, staff):
    office.first_bill()
    office.pay("02-20", 6000)
    travel("03-01")
    assert "/refund/" in household.get("/my/").text
    page = ask(household, "refund", **ANSWERS["bank"])
    assert ("1,031 yen" in words(page), "7654321" in page.text) == (True, False)
    procedure = Procedure.objects.get()
    assert "7654321" not in str(Procedure.objects.values().get())
    assert "7654321" in staff.get(change_page(procedure).replace("change/", "refund/")).text
    task(staff, procedure, "Book the refund", reason="Asked for")
    assert (office.owed(), Procedure.objects.get().status) == (0, "done")
    assert "1,031円" in Notice.objects.latest("pk").body


@pytest.mark.parametrize("is_allowed", [True, False])
def test_the_barcode_shows_only_if_the_company_allows_it(office, household, travel, is_allowed):
    Company.objects.update(shows_barcode=is_allowed)
    invoice = office.first_bill()
    travel("02-11")
    url = f"/my/invoices/{invoice['number']}/"
    assert ('class="barcode"' in household.get(url).text) == is_allowed
    office.pay("02-11", 4969)
    assert 'class="barcode"' not in household.get(url).text
