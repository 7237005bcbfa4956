"""The invented contracts of the benchmark, and their readings."""

from collections.abc import Iterator
from datetime import date
from random import Random

from billing.rules.basics.dates import ONE_DAY, month_of

SEED_CONTRACTS = 500
OPENED_IN, HISTORY_MONTHS = date(2025, 9, 1), 14  # Docomo has then invoiced twelve
LONGEST_MONTHS = 122  # and ten years
PLANS = (
    "docomo-tokyo-general",
    "tokyogas-tokyo-general",
    "docomo-tokyo-danran",
    "ci-tokyo-general",
)
METHODS = ("slip", "debit", "card", "debit", "card")
KANA = "アイウエオカキクケコサシスセソタチツテトナニノハヒフマミモヤヨリワ"
EQUAL_DEBT = 5787  # the worst case for suggestions, since the sum then points to everybody
STATEMENTS = (("strangers", 0.05), ("strangers", 0.5), ("customers", 1))  # rows for each customer


def number(place: int) -> str:
    return f"{10**10 + place}"


def supply_point(place: int) -> str:
    return f"{10**16 + place}"


def run_day(month: int) -> date:
    return month_of(OPENED_IN, month).replace(day=19)


def read_on(place: int, month: int) -> date:
    return month_of(OPENED_IN, month).replace(day=1 + place % SEED_CONTRACTS % 18)


def readings(contracts: int, month: int) -> Iterator[str]:
    yield "supply_point,date,reading\n"
    for place in range(contracts):
        yield f"{supply_point(place)},{read_on(place, month)},{_dial(place, month)}\n"


def _dial(place: int, month: int) -> int:
    return (month * (20 + place % SEED_CONTRACTS % 70) + month % 3) % 10_000


def debit_day(month: int) -> date:
    """By when every invoice of that month's run is due."""
    return month_of(OPENED_IN, month + 2).replace(day=3)


def contracts(count: int, first: int = 0, month: int = 0) -> Iterator[str]:
    """They switch to us after that month's reading."""
    yield (
        "customer_number,name,name_kana,email,postal_code,address,supply_point,plan,"
        "start_date,start_kind,start_reading,payment_method,carry_over,"
        "bank_code,branch_code,account_type,account_number,account_holder\n"
    )
    for n in range(first, first + count):
        plan, method = PLANS[n % 4], METHODS[n % 5]
        account = f"0001,001,1,{10**6 + n},ミホン ハナコ" if method == "debit" else ",,,,"
        yield (
            f"{number(n)},見本 花子,ミホン ハナコ,{n}@example.com,1050000,東京都港区見本{n},"
            f"{supply_point(n)},{plan},{read_on(n, month) + ONE_DAY},switch,{_dial(n, month)},"
            f"{method},no,{account}\n"
        )


def old_system(count: int) -> dict[str, Iterator[str]]:
    """The files of a company that moves in, by the command that takes each."""
    return {
        "import_contracts": contracts(count),
        "import_history": _history(count),
        "import_balances": _balances(count),
    }


def _history(count: int) -> Iterator[str]:
    yield "supply_point,start,end,usage,amount\n"
    for n in range(count):
        for month in range(-23, 1):
            days, usage = f"{read_on(n, month - 1) + ONE_DAY},{read_on(n, month)}", 20 + n % 70
            yield f"{supply_point(n)},{days},{usage},{1000 + 150 * usage}\n"


def _balances(count: int) -> Iterator[str]:
    """Everybody still owes their last bill."""
    yield "customer_number,kind,amount,date,reference,due_on\n"
    for n in range(count):
        yield f"{number(n)},debt,{4000 + n % 9000},{read_on(n, 0)},old-{n},{read_on(n, 1)}\n"


def kana_name(seed: int) -> str:
    random = Random(seed)
    return " ".join("".join(random.choices(KANA, k=length)) for length in (4, 3))


def named_contracts(count: int) -> Iterator[str]:
    for n, line in enumerate(contracts(count), start=-1):
        yield line.replace("ミホン ハナコ", kana_name(n))


def equal_debts(count: int) -> Iterator[str]:
    yield "customer_number,kind,amount,date,reference,due_on\n"
    for n in range(count):
        yield f"{number(n)},debt,{EQUAL_DEBT},{read_on(n, 0)},old-{n},{read_on(n, 1)}\n"


def statement(payers: str, count: int, day: int) -> Iterator[str]:
    """One day's transfers, from customers by name or from people whom we don't know."""
    yield "日付,摘要,出金,入金,残高\n"
    paid_on = month_of(OPENED_IN, 1).replace(day=day)
    for n in range(count):
        name = kana_name(n if payers == "customers" else 10**9 + n)
        yield f"{paid_on},振込 {name},,{EQUAL_DEBT},{n * EQUAL_DEBT}\n"
