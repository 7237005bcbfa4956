"""Stripe's books against ours, through the real SDK and our stand-in."""

from contextlib import contextmanager

import pytest
from django.core.management import CommandError
from django.db import transaction
from django.utils import translation

from billing.collecting.cards import lost_charges
from billing.collecting.cards.refunds import refund_to_card
from billing.collecting.payments.adjusting import refund, reverse
from billing.models import CardCharge, CardDifference, CardRefund, Customer, Hold, Payment
from tests.billing.collecting.test_cards import (
    PAY,
    SERVER_ERROR,
    card_bill,
    collect,
    go_to_checkout,
    taken,
    webhook,
)
from tests.clerk import change_page, task, words
from tests.office import DOCOMO, on


@contextmanager
def forgotten(stripe):
    """Our database goes back to how it was. Stripe's does not, but its idempotency keys expire."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
    stripe.replies.clear()


def daily(office, day="04-10"):
    office.command("run_daily", "--date", on(day))
    office.command("check_books")


def held():
    return list(CardDifference.objects.filter(settled_on=None).values_list("kind", "amount"))


@translation.override("en")
def reports():
    return [str(each) for each in Hold.objects.filter(reason="payment", resolved_on=None)]


def as_format_2_made_it(stripe):
    for each in stripe.all("payment_intent"):
        each["metadata"] = (
            {"tanebi_key": each["metadata"]["tanebi_key"]} if each["customer"] else {}
        )


@pytest.fixture
def charged(office, stripe, travel):
    """The id at Stripe of a charge that paid a bill of 4,969 yen."""
    card_bill(office)
    collect("04-01")
    travel("04-10")
    return CardCharge.objects.get().gateway_id


@pytest.mark.parametrize("is_old", [False, True], ids=["today's", "format 2's"])
@pytest.mark.parametrize("work", [daily, lambda office: collect("04-10")], ids=["day", "worker"])
def test_a_charge_whose_record_is_gone_is_found_and_not_made_again(office, stripe, is_old, work):
    card_bill(office)
    with forgotten(stripe):
        collect("04-01")
    if is_old:
        as_format_2_made_it(stripe)
    work(office)
    work(office)
    assert (taken(stripe), office.balances(), office.owed(), held()) == ([4969], [0], 0, [])
    assert Payment.objects.get().day == on("04-10" if is_old else "04-01")


def test_a_lost_charge_follows_its_customer_when_its_invoice_number_goes_to_another(office, stripe):
    with forgotten(stripe):
        card_bill(office)
        collect("04-01")
    office.first_bill(DOCOMO, "slip", place=2)
    card_bill(office)
    daily(office, "04-02")
    assert (taken(stripe), office.owed(1), office.owed(2)) == ([4969], 0, 5442)


def test_a_lost_charge_pays_its_own_month_and_not_an_older_one(office, stripe):
    card_bill(office)
    with forgotten(stripe):
        collect("04-01")
        office.read("03-10 1050")
        office.bill("05-01")
        collect("05-01")
    first, _second = stripe.all("payment_intent")
    first["status"] = "requires_payment_method"
    office.read("03-10 1050")
    office.bill("05-01")
    collect("05-02")
    assert office.balances() == [4969, 0]


def test_a_lost_charge_of_a_lost_customer_waits_and_keeps_nobody_else_waiting(
    office, stripe, staff, travel
):
    with forgotten(stripe):
        card_bill(office)
        collect("04-01")
    office.first_bill(DOCOMO, "card", 2, card_reference="cus_2/pm_2")
    office.contract(3)
    travel("04-02")
    daily(office, "04-02")
    assert (held(), office.owed(2)) == ([("charge", 4969)], 0)
    assert "We have no such contract" in words(staff.get("/admin/billing/carddifference/"))
    stripe.all("payment_intent")[0]["created"] -= 24 * 3600
    card_bill(office, "another")
    collect("04-02")
    daily(office, "04-02")
    assert (len(taken(stripe)), office.owed(), held()) == (2, 0, [])


@pytest.mark.parametrize("is_old", [False, True], ids=["today's", "format 2's"])
def test_a_payment_on_the_hosted_page_is_found_or_held(office, stripe, household, travel, is_old):
    travel("04-02")
    office.first_bill(DOCOMO)
    with forgotten(stripe):
        stripe.complete(go_to_checkout(household, PAY, amount=5442))
    if is_old:
        as_format_2_made_it(stripe)
    daily(office)
    assert (office.owed(), held()) == ((5442, [("charge", 5442)]) if is_old else (0, []))


def test_a_page_that_format_2_opened_is_no_difference(office, stripe, household, travel):
    travel("04-02")
    office.first_bill(DOCOMO)
    stripe.complete(go_to_checkout(household, PAY, amount=5442))
    as_format_2_made_it(stripe)
    daily(office)
    assert (office.owed(), held(), Payment.objects.count()) == (0, [], 1)


def test_a_lost_charge_that_a_clerk_may_have_entered_waits(office, stripe, staff):
    card_bill(office)
    with forgotten(stripe):
        collect("04-01")
    office.pay("04-02", 4969)
    daily(office)
    assert (office.owed(), held()) == (0, [("charge", 4969)])
    task(staff, CardDifference.objects.get(), "Leave it out of the books", reason="Entered")
    daily(office)
    assert (office.owed(), held()) == (0, [])


def test_a_charge_that_was_left_out_by_mistake_can_be_put_back(office, stripe, staff, charged):
    stripe.dashboard_charge(700)
    daily(office)
    difference = CardDifference.objects.get()
    task(staff, difference, "Leave it out of the books", reason="Not for gas")
    task(staff, difference, "Put it back among the differences")
    task(staff, difference, "Credit it to a customer", customer=Customer.objects.get().pk)
    daily(office)
    assert (office.owed(), held()) == (-700, [])
    assert "Put it back" not in words(staff.get(change_page(difference)))


@pytest.mark.parametrize("is_moved", [False, True])
def test_the_refund_of_a_reversed_charge_takes_no_other_credit(
    office, stripe, staff, charged, is_moved
):
    task(staff, Payment.objects.get(), "Reverse this payment", reason="x", requeue=is_moved or None)
    office.pay("04-09", 10_000)
    stripe.dashboard_refund(charged, 4969)
    daily(office)
    assert (office.owed(), held()) == (4969 - 10_000, [("refund", 4969)])
    if is_moved:
        page = task(staff, CardDifference.objects.get(), "Book it as a refund of credit")
        assert (held(), "to another customer" in words(page)) == ([("refund", 4969)], True)


def test_a_charge_in_the_dashboard_waits_and_so_does_that_card(office, stripe, staff, travel):
    card_bill(office)
    travel("04-10")
    stripe.dashboard_charge(4969, "cus_good/pm_good")
    daily(office)
    assert (taken(stripe), held()) == ([4969], [("charge", 4969)])
    assert "Differences with Stripe 1" in words(staff.get("/admin/"))
    customer = Customer.objects.get().pk
    task(staff, CardDifference.objects.get(), "Credit it to a customer", customer=customer)
    daily(office)
    assert (taken(stripe), office.owed(), held()) == ([4969], 0, [])


@pytest.mark.parametrize("is_announced", [True, False])
def test_a_refund_in_the_dashboard_uses_up_the_credit(
    office, stripe, client, charged, is_announced
):
    office.pay("04-02", 1000)
    made = stripe.dashboard_refund(charged, 1000)
    for _repeat in range(2):
        if is_announced:
            assert webhook(client, stripe.events[-1]) == 200
        else:
            daily(office)
    assert (office.owed(), held(), len(stripe.all("refund"))) == (0, [], 1)
    made["status"] = "failed"
    daily(office)
    assert "did not reach the card" in reports()[0]


@pytest.mark.parametrize("amount", [4969, 1000])
def test_a_refund_without_credit_waits_and_can_be_owed_again(
    office, stripe, staff, charged, amount
):
    made = stripe.dashboard_refund(charged, amount)
    daily(office)
    assert (office.owed(), held()) == (0, [("refund", amount)])
    difference = CardDifference.objects.get()
    assert "0 yen of confirmed" in words(task(staff, difference, "Book it as a refund of credit"))
    task(staff, difference, "Make it owed again")
    daily(office)
    assert (office.owed(), held(), taken(stripe)) == (amount, [], [4969])
    made["status"] = "failed"
    daily(office)
    assert "We still have the money" in reports()[0]


def test_a_held_refund_is_booked_once_there_is_credit_or_closed_if_it_fails(
    office, stripe, charged
):
    first, second = (stripe.dashboard_refund(charged, yen) for yen in (700, 2000))
    daily(office)
    office.pay("04-10", 700)
    second["status"] = "failed"
    daily(office)
    assert (office.owed(), held(), CardRefund.objects.get().gateway_id) == (0, [], first["id"])


def test_a_refund_that_a_clerk_may_have_entered_waits(office, stripe, charged):
    office.pay("04-02", 3000)
    stripe.dashboard_refund(charged, 1000)
    refund(Customer.objects.get(), 1000, on("04-09"), "Refunded at Stripe")
    daily(office)
    assert (office.owed(), held()) == (-2000, [("refund", 1000)])


def test_a_lost_refund_of_our_own_is_booked_and_not_sent_again(office, stripe, charged):
    office.pay("04-02", 1000)
    with forgotten(stripe):
        refund_to_card(Customer.objects.get(), 1000, on("04-03"), "overpaid")
        collect("04-03")
    daily(office)
    assert (office.owed(), stripe.kept(charged)) == (0, 3969)


def test_disputes_are_fetched_though_stripe_refuses_a_charge(office, stripe, charged):
    office.first_bill(DOCOMO, "card", 2, card_reference="cus_2/not-a-card")
    stripe.dispute(charged)["status"] = "lost"
    with pytest.raises(CommandError, match="Not finished: Cards"):
        daily(office)
    assert office.owed() == 4969


def test_one_list_that_fails_stops_no_other_and_is_asked_for_again(office, stripe, charged):
    daily(office)
    answer = stripe.answer
    stripe.answer = lambda *call: SERVER_ERROR if call[1].endswith("intents") else answer(*call)
    stripe.dashboard_charge(700)
    stripe.dispute(charged)["status"] = "lost"
    with pytest.raises(CommandError, match="Not finished: Stripe"):
        daily(office)
    assert (office.owed(), held()) == (4969, [])
    stripe.answer = answer
    daily(office)
    assert held() == [("charge", 700)]


def test_one_charge_that_cannot_be_booked_stops_no_other(office, stripe, monkeypatch):
    for place in (1, 2):
        office.first_bill(DOCOMO, "card", place, card_reference=f"cus_{place}/pm_{place}")
    with forgotten(stripe):
        collect("04-01")
    book = lost_charges.book
    monkeypatch.setattr(
        lost_charges,
        "book",
        lambda found, *rest: book(found, *rest) if "pm_1" in found.card_reference else 1 / 0,
    )
    with pytest.raises(CommandError, match="Not finished: Stripe, Cards"):
        daily(office)
    assert (office.owed(1), office.owed(2), len(taken(stripe))) == (0, 4969, 2)


@pytest.mark.parametrize("amount", [4969, 1000])
def test_a_dispute_that_is_lost_and_then_won_counts_again(office, stripe, charged, amount):
    dispute = stripe.dispute(charged)
    for status, owed in (("lost", amount), ("appeal_under_review", amount), ("won", 0)):
        dispute |= {"status": status, "amount": amount}
        daily(office)
        daily(office)
        assert office.owed() == owed
    daily(office, "06-20")
    assert (office.owed(), office.unbilled(), office.notices(), held()) == (0, [], [], [])
    assert "counts as paid again" in reports()[-1]


@pytest.mark.parametrize(("moved", "owed"), [([], 0), ([{"amount": -4969}], 4969)])
def test_a_prevented_dispute_is_closed_by_what_became_of_the_money(
    office, stripe, charged, moved, owed
):
    dispute = stripe.dispute(charged)
    daily(office)
    dispute |= {"status": "prevented", "balance_transactions": moved}
    daily(office)
    assert office.owed() == owed
    assert not [each for each in reports() if "Answer it" in each]


def test_a_lost_dispute_of_a_payment_that_staff_reversed_is_not_taken_twice(
    office, stripe, charged
):
    reverse(Payment.objects.get(), on("04-09"), "By hand")
    stripe.dispute(charged)["status"] = "lost"
    daily(office)
    assert (office.owed(), held()) == (4969, [("dispute", 4969)])


def test_a_long_list_is_read_to_its_end_and_an_idle_day_is_three_calls(office, stripe, charged):
    old = [stripe.dashboard_charge(100) for _each in range(120)]
    daily(office)
    assert len(held()) == 120
    for each in old:
        each["created"] -= 24 * 3600
    calls, answer = [], stripe.answer
    stripe.answer = lambda *call: calls.append(call[1]) or answer(*call)
    daily(office)
    assert calls == ["/v1/payment_intents", "/v1/refunds", "/v1/disputes"]


def test_a_company_without_cards_sees_none_of_it(office, staff):
    office.command("run_daily")
    assert "Compared" not in office.messages
    assert "Stripe" not in words(staff.get("/admin/"))
