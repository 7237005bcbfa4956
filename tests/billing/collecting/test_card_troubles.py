"""Declines, disputes and lost news, through the real SDK and our stand-in."""

import inspect
import re
from importlib import import_module

import pytest
from django.apps import apps
from stripe.params import _webhook_endpoint_create_params

from billing.collecting.cards import reconciling, tasks
from billing.collecting.cards.comparing import Comparison
from billing.collecting.cards.refunds import refund_to_card
from billing.models import CardCharge, CardRefund, Customer, Hold, Notice, PaymentMethod, Slip
from tests.billing.collecting.test_cards import (
    PAY,
    card_bill,
    collect,
    go_to_checkout,
    taken,
    webhook,
)
from tests.clerk import link, words
from tests.conftest import ROOT
from tests.office import DOCOMO, on


def tries(stripe):
    return len(stripe.all("payment_intent"))


def daily(office, day):
    office.command("run_daily", "--date", on(day))


@pytest.mark.parametrize(
    "why",
    ["stolen_card", "expired_card", "do_not_honor-do_not_try_again", "lost_card-try_again_later"],
)
def test_a_dead_card_is_never_charged_again_and_a_new_one_is_asked_for(office, stripe, why):
    card_bill(office, f"declined-{why}")
    collect("04-01")
    office.read("03-10 1060")
    [later] = office.bill("05-01")
    collect("05-01")
    assert (tries(stripe), later["payment_method"]) == (1, "slip")
    told = Notice.objects.get(kind="collection_failed").body
    assert "別のカードをご登録" in told
    assert "stolen" not in told


def test_the_pages_ask_for_another_card_for_three_months(office, stripe, household, staff, travel):
    card_bill(office, "declined-expired_card")
    collect("04-01")
    for day, is_asked in (("04-02", True), ("07-02", False)):
        travel(day)
        for url in ("/my/", "/my/payment/"):
            assert ("Please register another" in words(household.get(url))) == is_asked
    assert "asked for another card" in words(staff.get("/admin/billing/cardcharge/"))


@pytest.mark.parametrize("why", ["processing_error", "do_not_honor-try_again_later"])
def test_a_passing_decline_is_tried_on_three_days_before_any_fee(office, stripe, why):
    card_bill(office, f"declined-{why}")
    for day, count in (("04-01", 1), ("04-01", 1), ("04-02", 2)):
        collect(day)
        assert (tries(stripe), office.owed(), Slip.objects.count()) == (count, 4969, 0)
    collect("04-03")
    collect("04-04")
    assert (tries(stripe), Slip.objects.get().amount) == (3, 4969 + 473)
    assert PaymentMethod.objects.get().is_usable


def test_a_retry_that_works_costs_nothing(office, stripe):
    card_bill(office, "declined-processing_error")
    collect("04-01")
    PaymentMethod.objects.update(card_reference="cus_good/pm_good")
    collect("04-02")
    assert (taken(stripe), office.balances(), office.notices()) == ([4969], [0], [])


@pytest.mark.parametrize("confirms", [True, False])
def test_the_holder_gets_a_week_to_authenticate(office, household, stripe, travel, confirms):
    card_bill(office, "declined-authentication_required")
    collect("04-01")
    assert PAY in Notice.objects.get(kind="card_needs_you").body
    travel("04-07")
    home = household.get("/my/")
    assert "confirm this payment yourself. Please pay here by April 7, 2026" in words(home)
    assert link(home, "Pay now by card") == PAY
    if confirms:
        stripe.complete(go_to_checkout(household, PAY, amount=4969))
    collect("04-07")
    assert office.owed() == (0 if confirms else 4969)
    collect("04-08")
    assert (tries(stripe), office.owed()) == (2, 0 if confirms else 4969 + 473)


def test_cards_go_out_in_batches_and_a_batch_given_twice_charges_once(
    office, stripe, travel, monkeypatch
):
    for place in (1, 2, 3):
        office.first_bill(DOCOMO, "card", place, card_reference=f"cus_{place}/pm_{place}")
    travel("04-01")
    handed = []
    monkeypatch.setattr(tasks, "BATCH_CONTRACTS", 2)
    monkeypatch.setattr(tasks.background, "start", lambda task, **given: handed.append(given))
    assert tasks.hand_out_charges(on("04-01")) == 3
    assert [len(each["contract_ids"]) for each in handed] == [2, 1]
    for given in handed * 2:
        tasks.charge_cards(**given)
    assert (taken(stripe), office.balances()) == ([4969] * 3, [0] * 3)


def test_a_page_is_looked_up_by_one_process_at_a_time(office, household, stripe, travel):
    travel("04-02")
    office.first_bill(DOCOMO)
    stripe.complete(go_to_checkout(household, PAY, amount=5442))
    assert CardCharge.objects.get().claim()
    tasks.reconcile_cards()
    assert office.owed() == 5442
    CardCharge.objects.update(claimed_until=None)
    tasks.reconcile_cards()
    assert office.owed() == 0


def test_a_page_that_stripe_has_forgotten_frees_its_invoice(office, household, stripe, travel):
    travel("04-02")
    office.first_bill(DOCOMO)
    del stripe.records[go_to_checkout(household, PAY, amount=5442)]
    assert reconciling.work_off(on("04-02")) == 0
    assert "no longer knows" in str(Hold.objects.get(reason="payment"))
    stripe.complete(go_to_checkout(household, PAY, amount=5442))
    reconciling.work_off(on("04-02"))
    assert office.owed() == 0


@pytest.mark.parametrize("is_announced", [True, False])
@pytest.mark.parametrize(("end", "owed"), [("lost", 4969), ("won", 0)])
def test_a_dispute_is_followed_with_or_without_webhooks(
    office, client, stripe, travel, is_announced, end, owed
):
    card_bill(office)
    collect("04-01")
    travel("04-10")
    dispute = stripe.dispute(CardCharge.objects.get().gateway_id)
    for status, event in (("needs_response", "created"), (end, "closed"), (end, "closed")):
        dispute["status"] = status
        stripe.announce(f"charge.dispute.{event}", dispute)
        if is_announced:
            assert webhook(client, stripe.events[-1]) == 200
        else:
            Comparison(on("04-10")).of_everything()
    assert (office.owed(), len(office.reports())) == (owed, bool(owed))
    assert office.balances() == [owed]


def test_a_dispute_that_format_1_reported_is_closed_when_won(office, stripe, travel):
    card_bill(office)
    collect("04-01")
    travel("04-10")
    dispute = stripe.dispute(CardCharge.objects.get().gateway_id)
    Comparison(on("04-10")).of_everything()
    as_format_1 = (
        "The cardholder disputes the charge %(charge)s. "
        "Answer it at Stripe, and reverse the payment if it is lost."
    )
    assert Hold.objects.filter(reason="payment").update(template=as_format_1) == 1
    import_module("billing.migrations.0032_dispute_wording").reword(apps, None)
    dispute["status"] = "won"
    Comparison(on("04-10")).of_everything()
    assert office.reports() == []


def test_a_refund_that_fails_later_is_found_without_its_webhook(office, stripe):
    card_bill(office)
    collect("04-01")
    office.pay("04-02", 1000)
    refund_to_card(Customer.objects.get(), 1000, on("04-03"), "overpaid")
    daily(office, "04-03")
    stripe.all("refund")[0]["status"] = "failed"
    assert CardRefund.objects.get().status == "succeeded"
    daily(office, "04-09")
    assert "did not reach the card" in str(Hold.objects.get(reason="payment"))


def test_the_docs_name_only_events_that_stripe_has():
    docs = (ROOT / "docs/payments.md").read_text()
    named = re.findall(r"`((?:checkout|payment_intent|refund|charge)\.[^`]+)`", docs)
    known = inspect.getsource(_webhook_endpoint_create_params)
    assert named
    assert [each for each in named if f'"{each}"' not in known] == []
