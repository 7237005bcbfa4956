"""Whatever happens, a run by turns does what a scan of all contracts does."""

import random
from contextlib import suppress
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.db import transaction
from django.db.models import F

from billing.invoicing.turns import give_turns
from billing.issuing.run.billrun import run_billing
from billing.models import Company, Contract, Customer, FuelPrice, Hold, InvoiceLine
from tests.office import AT_BASE_PRICE, CI, DOCOMO, contract_row, on

PLANS = [*["tokyogas-tokyo-general"] * 8, *[DOCOMO] * 5, CI]
PLACES = range(1, len(PLANS) + 1)
ONE_CUSTOMER = {"customer_number": "10000000001", "email": "customer1@example.com"}


class History:
    """Random readings and changes to some contracts, three of them one customer's."""

    def __init__(self, office, seed):
        self.office, self.dice = office, random.Random(seed)
        rows = [
            contract_row(place, plan=plan, start_date=f"2026-01-{place + 4}", payment_method="slip")
            | (ONE_CUSTOMER if place <= 3 else {})
            for place, plan in zip(PLACES, PLANS, strict=True)
        ]
        office.command("import_contracts", office.file(rows))
        Customer.objects.update(has_one_statement=seed % 2)
        self.contracts = dict(zip(PLACES, Contract.objects.order_by("supply_point"), strict=True))
        self.dials = dict.fromkeys(PLACES, 1000)
        self.read_on = {place: each.start_date for place, each in self.contracts.items()}

    def go_to(self, day):
        for place in PLACES:
            if (day - self.read_on[place]).days >= 26 and self.dice.random() < 0.7:
                self.read(place, day + timedelta(self.dice.randint(-2, 3)))
            if self.dice.random() < 0.25:
                self.change(self.contracts[place], day)
        if self.dice.random() < 0.1:  # seldom, as it gives every contract a turn
            Company.objects.update(reading_overdue_days=self.dice.choice([33, 45, 60]))
        elif self.dice.random() < 0.05:
            Company.objects.update(carry_over_below=self.dice.choice([1500, 3000, 5000]))

    def read(self, place, day):
        kind = self.dice.choices(["regular", "absent", "move_out", "stop"], [16, 1, 2, 1])[0]
        self.dials[place] += self.dice.randint(1, 3) if place % 4 else 30  # small bills are carried
        self.read_on[place] = day
        with suppress(CommandError):  # as after the contract's end
            dial = "-" if kind == "absent" else self.dials[place]
            self.office.read(f"{day} {dial} {kind}", place=place)

    def change(self, contract, day):
        dice, contracts = self.dice, Contract.objects.filter(pk=contract.pk)
        customers = Customer.objects.filter(pk=contract.customer_id)
        soon = day + timedelta(dice.randint(0, 9))
        fee = {"kind": "postage", "description": "郵送料", "amount": 110, "tax_percent": 10}
        method = {"kind": dice.choice(["slip", "card"])}
        dice.choice(
            [
                lambda: contract.extras.create(day=soon, **fee),
                lambda: contract.methods.update_or_create(defaults=method, starts_on=soon),
                lambda: contract.services.create(
                    name="警報器", yen=4000, starts_on=day - timedelta(70)
                ),
                lambda: contracts.update(carry_over=~F("carry_over")),
                lambda: customers.update(has_one_statement=dice.random() < 0.5),
            ]
        )()


def outcome_of_a_run(day):
    run_billing(day, batch_size=4)
    lines = InvoiceLine.objects.filter(invoice__issued_on=day)
    facts = ("invoice__contract", "invoice__due_on", "invoice__total", "kind", "amount")
    return {
        "billed": sorted(lines.values_list(*facts)),
        "held": sorted(Hold.objects.filter(resolved_on=None).values_list("contract", "reason")),
        "carried": sorted(Contract.objects.values_list("pk", "carried_to")),
    }


@pytest.mark.parametrize("seed", range(4))
def test_the_queue_bills_exactly_what_a_scan_would(office, seed):
    history, day, billed = History(office, seed), on("02-05"), set()
    FuelPrice.objects.filter(month=on("04-01")).delete()  # it comes late
    while (day := day + timedelta(history.dice.randint(1, 6))) < on("05-10"):
        history.go_to(day)
        if day > on("04-12"):
            prices = {"lng": AT_BASE_PRICE, "lpg": AT_BASE_PRICE}
            FuelPrice.objects.get_or_create(prices, month=on("04-01"))
        with transaction.atomic():
            give_turns(dict.fromkeys(Contract.objects.values_list("pk", flat=True), day))
            scanned = outcome_of_a_run(day)
            transaction.set_rollback(True)
        assert outcome_of_a_run(day) == scanned, day
        billed |= {contract for contract, *_facts in scanned["billed"]}
    assert len(billed) > len(PLACES) / 2
