"""Seeded random histories, billed on random days. Whatever happens, the books must hold."""

from datetime import date, timedelta
from random import Random

import pytest

from billing.invoicing.models import live_charges

PLANS = [
    "docomo-tokyo-general",
    "docomo-gunma-ecowill",
    "tokyogas-tokyo-general",
    "ci-tokyo-general",
]


def random_readings(random):
    """Returns the script and the gas that went through the meters."""
    day, dial, used, script = date(2026, 1, 10), 9900, 0, []

    def later(low, high):
        nonlocal day, dial, used
        usage = random.choice([0, 3, 20, 45])
        day, dial, used = (
            day + timedelta(random.randint(low, high)),
            (dial + usage) % 10_000,
            used + usage,
        )

    for _event in range(10):
        later(1, 40)
        match random.choice(["regular"] * 3 + ["absent"] * 2 + ["exchange", "stop"]):
            case "regular":
                script.append(f"{day} {dial}")
            case "absent":
                script.append(f"{day} -")
            case "exchange":
                script += [f"{day} {dial} meter_out", f"{day} 7 meter_in"]
                dial = 7
            case "stop":
                script.append(f"{day} {dial} stop")
                length = random.choice([0, 3, 5, 20])
                if length and random.random() < 0.5:
                    script.append(f"{day + timedelta(random.randrange(length))} {dial}")
                day += timedelta(length)
                script.append(f"{day} {dial} resume")
    later(1, random.choice([4, 30]))
    script.append(f"{day} {dial} {random.choice(['move_out', 'switch_out'])}")
    return ",".join(script), used


@pytest.mark.parametrize("seed", range(3))
def test_all_gas_is_billed_once_and_nothing_is_left_to_correct(office, seed):
    random, used = Random(seed), {}
    office.company.unusual_usage_floor = 10_000
    office.company.save()
    for place in range(1, 21):
        contract = office.contract(
            place,
            plan=random.choice(PLANS),
            start_reading=9900,
            payment_method=random.choice(["slip", "debit"]),
        )
        script, used[contract.pk] = random_readings(random)
        office.read(script, place=place)

    days = sorted(date(2026, 1, 11) + timedelta(random.randrange(420)) for _run in range(40))
    office.bill(*map(str, days), "2027-12-01")

    billed = dict.fromkeys(used, 0)
    for charge in live_charges():
        billed[charge.contract_id] += charge.usage
    assert (billed, office.holds(), office.pending_corrections()) == (used, [], 0)
