"""The company's bank account, and its statements. They follow published layouts."""

from itertools import accumulate

from tests.released.cast import number_of
from tests.released.format_2 import (
    BY_NAME,
    BY_NUMBER,
    FIRST_FLAT,
    IN_THE_UPLOAD,
    PAID_TWICE,
    RECALLED,
    SECOND_FLAT,
    SHORT_BY_A_FEE,
)

NAMES = {
    BY_NAME: "ｱｵｷ ﾊﾙｶ",
    SHORT_BY_A_FEE: "ｴﾝﾄﾞｳ ﾏｺﾄ",
    RECALLED: "ｵｶﾀﾞ ﾕｲ",
    PAID_TWICE: "ｶﾄｳ ｿｳﾀ",
    IN_THE_UPLOAD: "ｷﾑﾗ ﾘﾝ",
}
EMPLOYER, AGENT, TAX_OFFICE, INSURER = "ｶ)ｻｸﾗｼﾖｳﾃﾝ", "ｶ)ﾂﾊﾞｷｶﾝﾘ", "ﾐﾅﾄｾﾞｲﾑｼﾖ", "ﾋﾉｷﾎｹﾝ(ｶ"
INTEREST, VIRTUAL_ACCOUNT = "ﾘｿｸ", "7000001"
OPENING_BALANCE = 100_000

# Day, yen, payer, and the payer's code, which only the Zengin file has.
APRIL = [
    ("04-15", 5119, NAMES[BY_NAME], ""),
    ("04-16", 5119, f"{number_of(BY_NUMBER)} ｳｴﾉ ｲﾁﾛｳ", ""),
    ("04-17", 3000, "ｲｼｲ ｹﾝﾀ", VIRTUAL_ACCOUNT),
    ("04-17", 3000, "ｲｼｲ ｹﾝﾀ", VIRTUAL_ACCOUNT),
    ("04-21", 2000, EMPLOYER, ""),
    ("04-22", -30_000, "ﾔﾁﾝ", ""),
    ("04-23", 12_000, TAX_OFFICE, ""),
    ("04-24", 5119, NAMES[RECALLED], ""),
    ("04-27", 12, INTEREST, ""),
]
MAY = [
    ("05-01", 5119 - 440, NAMES[SHORT_BY_A_FEE], ""),
    ("05-01", 5119, NAMES[PAID_TWICE], ""),
    ("05-01", 5119, NAMES[PAID_TWICE], ""),
    ("05-01", -880, "ﾃｽｳﾘﾖｳ", ""),
    ("05-07", 50_000, INSURER, ""),
    ("05-07", 3, INTEREST, ""),
    ("05-08", 5119, f"{number_of(FIRST_FLAT)} {AGENT}", ""),
    ("05-08", 5119, NAMES[IN_THE_UPLOAD], ""),
    ("05-08", 5119, f"{number_of(SECOND_FLAT)} {AGENT}", ""),
    ("05-11", 3119, EMPLOYER, ""),
    ("05-12", 7000, TAX_OFFICE, ""),
]


def statements():
    """By file name. The May download was taken on the 8th, after that day's first transfer."""
    rows = _download_rows()
    return {
        "statement-april.txt": _encoded(f"{each:200}" for each in _zengin_records()),
        "statement-may.csv": _download(rows[len(APRIL) : -4]),
        "statement-uploaded.csv": _download(rows[-6:-3]),
        "statement-longer.csv": _download(rows),
    }


def _zengin_records():
    """入出金取引明細, type 03."""
    yield f"10300804300804010804300001{'':15}001{'':15}0001{0:010}"
    for number, (day, yen, payer, code) in enumerate(APRIL, start=1):
        days, way = f"08{day.replace('-', '')}" * 2, 1 if yen > 0 else 2
        yield f"2{number:08}{days}{way}11{abs(yen):012}{0:012}{'':23}{code:0>10}{payer}"
    sides = ([abs(line[1]) for line in APRIL if line[1] * sign > 0] for sign in (1, -1))
    yield "8" + "".join(f"{len(side):06}{sum(side):013}" for side in sides)
    yield "9"


def _download_rows():
    lines = APRIL + MAY
    balances = accumulate(line[1] for line in lines)
    return [
        f"2026/{day.replace('-', '/')},{'ﾌﾘｺﾐ ' * (yen > 0 and payer != INTEREST)}{payer},"
        f"{max(-yen, 0) or ''},{max(yen, 0) or ''},{OPENING_BALANCE + balance}"
        for (day, yen, payer, _code), balance in zip(lines, balances, strict=True)
    ]


def _download(rows):
    return _encoded(["日付,摘要,出金,入金,残高", *rows])


def _encoded(lines):
    return "".join(f"{line}\r\n" for line in lines).encode("cp932")
