"""Triggers that give a contract its turn in the next bill run, whatever has changed it."""

from collections.abc import Iterator

from billing.toolkit.triggers import Reaction

GIVE_TURNS = """INSERT INTO billing_turn (contract_id, day, is_for_mail)
    SELECT {}, '0001-01-01', FALSE FROM {}"""
EVERY_TURN = GIVE_TURNS.format("id", "billing_contract")
BILLED_FROM = (  # tables of facts about one contract
    "contractplan",
    "extra",
    "metererror",
    "outage",
    "pastperiod",
    "paymentmethod",
    "periodruling",
    "reading",
    "service",
)
CONTRACT_TERMS = (
    "customer_id, start_date, start_kind, start_reading, meter_digits, end_date, voided_on, "
    "pressure_kpa, carry_over, contracted_flow, district"
)


def reactions() -> Iterator[Reaction]:
    own, its = (GIVE_TURNS.format(column, "{rows}") for column in ("id", "contract_id"))
    for table in BILLED_FROM:
        for event in ("INSERT", "UPDATE", "DELETE"):
            yield Reaction(table, event, its, "contract_id")
    yield Reaction("hold", "UPDATE", its, "contract_id")
    for event in ("INSERT", f"UPDATE OF {CONTRACT_TERMS}"):
        yield Reaction("contract", event, own)
    for event in ("INSERT", "UPDATE", "DELETE"):
        yield Reaction("tariffedition", event, EVERY_TURN)
    yield Reaction("fuelprice", "UPDATE OF lng, lpg, propane, butane, subsidy", EVERY_TURN)
    yield Reaction("company", "UPDATE OF carry_over_below, reading_overdue_days", EVERY_TURN)
    yield Reaction(
        "customer",
        "UPDATE OF has_one_statement",
        f"{EVERY_TURN} WHERE customer_id IN (SELECT id FROM {{rows}})",
    )
