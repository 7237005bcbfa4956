"""The real Stripe SDK against our stand-in on loopback. None of this has met live Stripe."""

import json
import threading
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone

from billing.collecting.cards import charging
from billing.collecting.cards.reconciling import work_off
from billing.models import CardCharge, CardRefund, Contract, Customer, Payment, Slip
from portal.demo.stand_in_server import signature
from portal.demo.stripe_stand_in import card_reference
from tests.clerk import submit, task, words
from tests.office import DOCOMO, lines, on

PAY = "/my/invoices/00000001/pay/"


def card_bill(office, card="good", **changes):
    return office.first_bill(DOCOMO, "card", **{"card_reference": card_reference(card)} | changes)


def collect(day):
    charging.queue_charges(on(day))
    return work_off(on(day))


def taken(stripe):
    return [intent["amount"] for intent in stripe.all("payment_intent", status="succeeded")]


def a_day_passes(stripe):
    stripe.replies.clear()  # Stripe has forgotten the idempotency keys
    for model in (CardCharge, CardRefund):
        model.objects.update(claimed_until=timezone.now() - timedelta(seconds=1))


def webhook(client, event, **signing):
    payload = json.dumps(event).encode()
    headers = {"Stripe-Signature": signature(payload, **signing)}
    return client.post(
        "/webhooks/stripe/", payload, "application/json", headers=headers
    ).status_code


def spoil_once(stripe, path, fault):
    """`fault` gets a function that does the call, and gives the reply in its place."""
    answer = stripe.answer

    def spoiled(method, called, *rest):
        if (method, called) != ("POST", path):
            return answer(method, called, *rest)
        stripe.answer = answer
        return fault(lambda: answer(method, called, *rest))

    stripe.answer = spoiled


SERVER_ERROR = 500, {"error": {"type": "api_error", "message": "Stand-in: failure"}}


def fails_after(call):
    call()
    return SERVER_ERROR


def go_to_checkout(household, url, **data):
    address = household.post(url, data).url
    return address.rpartition("/")[2]


def test_without_keys_cards_are_not_offered(office, household, travel):
    travel("04-02")
    contract = Contract.objects.get(invoices__number=int(office.first_bill(DOCOMO)["number"]))
    assert "Credit card" not in words(household.get("/my/payment/"))
    assert "Pay now" not in words(household.get("/my/"))
    assert household.get(f"/my/payment/{contract.pk}/card/").status_code == 404
    assert household.post(PAY, {"amount": 5442}).url == "/my/invoices/00000001/"
    assert webhook(household, {}) == 404


def test_a_card_is_saved_on_the_hosted_page_and_charged_off_session(
    office, household, stripe, travel
):
    travel("03-20")
    contract = office.contract(plan=DOCOMO, payment_method="slip")
    session = go_to_checkout(household, f"/my/payment/{contract.pk}/card/", confirm="")
    back = stripe.records[session]["success_url"]
    assert "We are waiting" in words(household.get(back, follow=True))
    stripe.complete(session)
    assert webhook(household, stripe.events[0]) == 200
    assert "Your next bill Credit card VISA ****4242" in words(household.get(back, follow=True))
    assert (contract.methods.count(), office.notices()) == (2, [("03-20", "method_chosen")])
    office.read("02-10 1030")
    for _run in range(2):
        office.command("run_daily", "--date", "2026-04-01")
    assert (taken(stripe), office.balances()) == ([4969], [0])


def test_an_imported_payment_method_id_is_enough(office, stripe):
    card_bill(office, card_reference="pm_imported")
    collect("04-01")
    assert stripe.all("payment_intent")[0]["customer"] == "cus_imported"


def test_a_declined_card_leads_to_a_slip_with_both_fees(office, stripe):
    card_bill(office, "declined")
    collect("04-01")
    collect("04-02")
    assert lines(office.invoices()[1]) == [("issue_fee", 253), ("handling_fee", 220)]
    assert (Slip.objects.get().amount, len(stripe.all("payment_intent"))) == (5442, 1)


@pytest.mark.parametrize("changes", [{"card_reference": ""}, {}], ids=["no card", "under 50 yen"])
def test_what_no_card_can_take_goes_by_free_slip(office, stripe, changes):
    card_bill(office, **changes)
    if not changes:
        office.pay("04-01", 4920)
    collect("04-01")
    collect("04-02")
    assert (len(office.invoices()), Slip.objects.count(), taken(stripe)) == (1, 1, [])


@pytest.mark.parametrize(
    "fault", [fails_after, lambda call: SERVER_ERROR], ids=["made", "not made"]
)
def test_a_server_error_never_charges_twice_even_a_day_later(office, stripe, fault):
    card_bill(office)
    spoil_once(stripe, "/v1/payment_intents", fault)
    with pytest.raises(CommandError, match="Not finished: Cards"):
        office.command("run_daily", "--date", "2026-04-01")
    assert (office.balances(), Slip.objects.count()) == ([4969], 0)
    a_day_passes(stripe)
    assert collect("04-02") == 0
    assert (taken(stripe), office.balances()) == ([4969], [0])


def test_a_time_out_never_charges_twice(office, stripe, settings):
    card_bill(office)
    gave_up = threading.Event()

    def hangs(call):
        reply = call()
        gave_up.wait(30)
        return reply

    settings.STRIPE_TIMEOUT = 1
    spoil_once(stripe, "/v1/payment_intents", hangs)
    assert collect("04-01") == 1
    gave_up.set()
    settings.STRIPE_TIMEOUT = 30
    a_day_passes(stripe)
    collect("04-02")
    assert (taken(stripe), office.balances()) == ([4969], [0])


@pytest.mark.parametrize("knows_it_was_sent", [True, False])
def test_a_crash_after_the_charge_never_charges_twice(
    office, stripe, monkeypatch, knows_it_was_sent
):
    def crash(*arguments):
        raise SystemExit

    card_bill(office)
    with monkeypatch.context() as patch:
        patch.setattr(charging, "conclude", crash)
        with pytest.raises(SystemExit):
            collect("04-01")
    a_day_passes(stripe)
    if not knows_it_was_sent:
        CardCharge.objects.update(was_sent=False)
    collect("04-03")
    assert (taken(stripe), office.owed()) == ([4969], 0)


def test_a_charge_that_was_never_made_is_dropped_once_the_bill_is_paid(office, stripe):
    card_bill(office)
    spoil_once(stripe, "/v1/payment_intents", lambda call: SERVER_ERROR)
    collect("04-01")
    office.pay("04-01", 4969)
    a_day_passes(stripe)
    collect("04-02")
    assert (taken(stripe), CardCharge.objects.get().status, office.owed()) == ([], "abandoned", 0)


def test_a_reference_that_stripe_refuses_is_held_and_costs_the_customer_nothing(
    office, stripe, staff
):
    card_bill(office, card_reference="from-the-old-system")
    collect("04-01")
    collect("04-02")
    assert office.reports() == [("payment", "04-01")]
    task(staff, CardCharge.objects.get(), "Give up and send a slip", reason="No such card")
    collect("04-03")
    assert (office.balances(), Slip.objects.get().amount, CardCharge.objects.count()) == (
        [4969],
        4969,
        1,
    )


def test_webhooks_must_be_signed_and_recent_and_are_only_hints(office, stripe, client):
    card_bill(office)
    spoil_once(stripe, "/v1/payment_intents", fails_after)
    collect("04-01")
    [intent] = stripe.all("payment_intent")
    stripe.announce("payment_intent.payment_failed", intent | {"status": "requires_payment_method"})
    stripe.announce("customer.created", {"id": "cus_other", "object": "customer"})
    stale, unrelated = stripe.events
    assert [webhook(client, stale, secret="whsec_other"), webhook(client, stale, age=400)] == [
        400,
        400,
    ]
    assert client.post("/webhooks/stripe/", b"\xff", "application/json").status_code == 400
    assert office.balances() == [4969]
    assert [webhook(client, event) for event in (stale, stale, unrelated)] == [200] * 3
    assert (office.balances(), Payment.objects.count()) == ([0], 1)

    stripe.announce("charge.dispute.created", stripe.dispute(intent["id"]))
    assert [webhook(client, stripe.events[-1]) for _repeat in range(2)] == [200, 200]
    assert [reason for reason, _day in office.reports()] == ["payment"]


def test_paying_now_takes_the_whole_slip_and_counts_once(office, household, stripe, travel):
    travel("05-20")
    office.first_bill(DOCOMO, method="debit")
    office.debit("04-30", "1")
    assert "Total 5,442 yen" in words(household.get(PAY))
    assert "has changed" in words(household.post(PAY, {"amount": 4969}, follow=True))
    first, second = (go_to_checkout(household, PAY, amount=5442) for _click in range(2))
    for session in (first, second):
        stripe.complete(session)
    assert "We have your payment" in words(
        household.get(stripe.records[second]["success_url"], follow=True)
    )
    assert webhook(household, stripe.events[0]) == 200
    assert (taken(stripe), office.balances(), office.owed()) == ([5442], [0, 0], 0)
    assert office.unbilled() == [("late_interest", 34)]  # 655.11 x 19/365


def test_a_bill_being_paid_online_is_not_debited_until_the_page_is_given_up(
    office, household, stripe, travel
):
    travel("03-05")
    office.first_bill(method="debit")
    session = go_to_checkout(household, PAY, amount=4969)
    assert len(office.request_debits("03-12")) == 3 * 122
    assert "Nothing was charged" in words(
        household.get(stripe.records[session]["cancel_url"], follow=True)
    )
    assert len(office.request_debits("03-12")) == 4 * 122
    assert "cannot be paid by card" in words(household.get(PAY, follow=True))


def test_a_payment_is_found_though_neither_the_customer_nor_a_webhook_came_back(
    office, household, stripe, travel
):
    travel("03-05")
    office.first_bill()
    stripe.complete(go_to_checkout(household, PAY, amount=4969))
    collect("03-06")
    assert office.balances() == [0]


def test_when_stripe_is_down_the_customer_is_told_and_the_bill_stays_free(
    office, household, stripe, travel
):
    travel("03-05")
    office.first_bill()
    spoil_once(stripe, "/v1/checkout/sessions", fails_after)
    assert "could not reach" in words(submit(household, PAY))
    assert go_to_checkout(household, PAY, amount=4969) in stripe.records


def test_credit_is_refunded_to_the_card_once(
    office, stripe, staff, django_capture_on_commit_callbacks
):
    card_bill(office)
    collect("04-01")
    office.pay("04-02", 6000)
    customer, form = Customer.objects.get(), {"to_card": "on", "reason": "Paid twice"}
    assert "No card payment has this much" in words(task(staff, customer, "Refund credit", **form))
    spoil_once(stripe, "/v1/refunds", fails_after)
    with django_capture_on_commit_callbacks(execute=True):
        task(staff, customer, "Refund credit", amount=4969, **form)
    a_day_passes(stripe)
    collect("04-03")
    [refund] = stripe.all("refund")
    assert (refund["amount"], CardRefund.objects.get().status, office.owed()) == (
        4969,
        "succeeded",
        -1031,
    )

    refund["status"] = "failed"
    stripe.announce("refund.failed", refund)
    assert webhook(staff, stripe.events[-1]) == 200
    assert ([reason for reason, _day in office.reports()], office.balances()) == (["payment"], [0])
