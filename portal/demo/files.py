"""The demo's input files, as rows. The same day always gives the same rows."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from random import Random

from billing.rules.basics.dates import ONE_DAY, month_of
from portal.demo.households import HOUSEHOLDS, Household
from portal.demo.stripe_stand_in import card_reference

Row = dict[str, str | int | date]

HISTORY_MONTHS = 24
FIRST_COMMON_MONTH = date(2025, 9, 1)  # from which every shipped plan has an edition
INVENTED = "架空の値（デモ用） Invented for the demo"
SEASON = (1.0, 0.98, 0.85, 0.66, 0.48, 0.38, 0.31, 0.26, 0.28, 0.39, 0.57, 0.82)
MISREAD_BY = 10


def months(today: date) -> list[date]:
    """The month of the opening readings, and each one since."""
    recent = (month_of(today, back) for back in range(-HISTORY_MONTHS, 1))
    return [month for month in recent if month >= FIRST_COMMON_MONTH]


def fuel_prices(today: date) -> Iterator[Row]:
    for month in [*months(today), month_of(today, 1)]:
        wave = math.sin((month.year * 12 + month.month) / 2.5)
        yield {
            "month": month,
            "lng": 87_000 + round(wave * 500) * 10,
            "lpg": 82_000 + round(wave * 700) * 10,
            "subsidy": {2: 15, 3: 15, 9: 8, 10: 8}.get(month.month, 0),
            "source": INVENTED,
        }


def supply_areas() -> Iterator[Row]:
    """Central Tokyo, Yokohama and parts of Gunma. The districts are invented."""
    for prefix in (*range(100, 189), *range(220, 248), 37005, 37006):
        yield {"prefix": prefix, "area": "tokyo", "district": f"D{prefix % 18}"}
    yield {"prefix": 371, "area": "gunma", "district": "D11"}
    yield {"prefix": 370, "area": "gunma", "district": "D10", "is_partial": "yes"}
    yield {"prefix": 375, "area": "gunma-minami", "district": "D15", "is_partial": "yes"}
    yield {"prefix": 530, "area": ""}


def reading_days(today: date) -> Iterator[Row]:
    for ahead in range(13):
        for district in range(18):
            yield {"district": f"D{district}", "date": month_of(today, ahead) + timedelta(district)}


def customer_number(place: int) -> str:
    return f"9{place:010d}"


def supply_point(place: int) -> str:
    return f"00999{place:012d}"


def _reading_days(place: int, household: Household, today: date) -> list[date]:
    """The opening reading's day comes first."""
    days = [month + timedelta(place % 18) for month in months(today)]
    if household.story == "move_in":
        days = [days[3] + timedelta(12), *days[4:]]
    return [day for day in days if day <= today]


def _opening_dial(place: int) -> int:
    return place * 331 % 10_000


def contracts(today: date) -> Iterator[Row]:
    for place, household in enumerate(HOUSEHOLDS, start=1):
        in_gunma, moves_in = "gunma" in household.plan, household.story == "move_in"
        opened_on = _reading_days(place, household, today)[0]
        town = "群馬県前橋市見本町" if in_gunma else "東京都港区見本"
        row: Row = {
            "customer_number": customer_number(place),
            "name": household.name,
            "name_kana": household.kana,
            "email": f"demo{place}@example.com",
            "postal_code": "371-0000" if in_gunma else "105-0000",
            "address": f"{town}{place % 4 + 1}-{place}-{place % 7 + 1}",
            "supply_point": supply_point(place),
            "plan": household.plan,
            "option": household.option,
            "start_date": opened_on if moves_in else opened_on + ONE_DAY,
            "accepted_on": opened_on - timedelta(days=14),
            "start_kind": "move_in" if moves_in else "switch",
            "start_reading": _opening_dial(place),
            "meter_digits": 5 if household.winter_usage > 900 else 4,
            "district": f"D{place % 18}",
            "phone": f"0300000{place:03d}",
            "payment_method": household.method,
            "paper_notice": "yes" if household.paper_notice else "no",
        }
        if household.method == "debit":
            row |= {"bank_code": "0001", "branch_code": "001", "account_type": "1"}
            row |= {"account_number": f"{place:07d}", "account_holder": household.kana}
        elif household.method == "card":
            row["card_reference"] = card_reference(f"demo{place}")
        elif household.method == "carrier":
            row["line_number"] = f"0900000{place:04d}"
        yield row


def point_facts(today: date) -> Iterator[Row]:
    """Docomo's customers are members, and some have its electricity, its card or both."""
    for place, household in enumerate(HOUSEHOLDS, start=1):
        if household.plan.startswith("docomo"):
            member = f"9{place:011d}"
            row: Row = {"supply_point": supply_point(place), "date": months(today)[0]}
            row |= {"club_number": member, "registered": "yes"}
            if place % 3:
                row |= {"electricity_plan": "green", "electricity_club_number": member}
            if household.method == "card":
                row |= {"d_card": "gold", "d_card_club_number": member, "pays_by_d_card": "yes"}
            yield row


def readings(today: date) -> Iterator[Row]:
    for place, household in enumerate(HOUSEHOLDS, start=1):
        for day, dial, kind in _meter_story(place, household, today):
            yield {"supply_point": supply_point(place), "date": day, "reading": dial, "kind": kind}


def misread_day(place: int, today: date) -> date:
    return _reading_days(place, HOUSEHOLDS[place - 1], today)[-3]


def _meter_story(
    place: int, household: Household, today: date
) -> Iterator[tuple[date, int | str, str]]:
    random, dial = Random(place), _opening_dial(place)
    full_turn = 100_000 if household.winter_usage > 900 else 10_000
    days = _reading_days(place, household, today)[1:]
    for day, to_go in zip(days, range(len(days), 0, -1), strict=True):
        usage = round(household.winter_usage * SEASON[day.month - 1] * random.uniform(0.9, 1.1))
        before, dial = dial, (dial + usage) % full_turn
        match household.story, to_go:
            case "absent", 2 | 8:
                yield day, "", "absent"
            case "exchange", 4:
                yield day - timedelta(15), before + usage // 2, "meter_out"
                yield day - timedelta(15), 0, "meter_in"
                dial = usage - usage // 2
                yield day, dial, "regular"
            case "move_out", 4:
                yield day - timedelta(12), before + usage // 2, "move_out"
                return
            case "misread", 3:
                yield day, dial + MISREAD_BY, "regular"
            case "backwards", 1:
                yield day, before - 90, "regular"
            case "spike", 1:
                yield day, dial + 700, "regular"
            case "unread", 2:
                return
            case _:
                yield day, dial, "regular"
