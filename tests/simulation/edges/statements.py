"""A run of the bank's lines as each kind of download. Zengin records are 200 bytes."""

from typing import NamedTuple

OUR_BRANCH = f"0001{'ﾐﾎﾝ':15}001{'ﾎﾝﾃﾝ':15}"
OUR_NAME = f"{'ﾀﾈﾋﾞﾐﾎﾝｶﾞｽ(ｶ':40}"


class Download(NamedTuple):
    lines: list
    content: bytes


def csv(lines, *, with_balances=True, newest_first=False):
    rows = []
    for line in lines[::-1] if newest_first else lines:
        words = f"{_word(line)} {line.payer}" if line.is_transfer else line.payer
        sides = f",{line.amount}" if line.amount > 0 else f"{-line.amount},"
        rows.append(f"{line.day:%Y/%m/%d},{words},{sides}" + f",{line.balance}" * with_balances)
    content = _file(["日付,摘要,出金,入金" + ",残高" * with_balances, *rows])
    return Download(lines, content)


def notices(lines, *, numbers_from_one=False):
    """振込入金通知, type 01. It has only transfers in, and their cancellations."""
    own = [line for line in lines if line.is_transfer]
    records = [
        f"2{place if numbers_from_one else line.serial:06}{_day(line) * 2}{abs(line.amount):010}"
        f"{0:020}{line.payer:48}{'ﾐﾎﾝ':15}{'ｼﾃﾝ':15}{'1' if line.recalls else ' '}"
        for place, line in enumerate(own, start=1)
    ]
    paid, cancelled = _sides(own)
    trailer = f"8{len(paid):06}{sum(paid):012}{len(cancelled):06}{sum(cancelled):012}"
    header = f"1010{_period(lines)}{OUR_BRANCH}1{0:07}{OUR_NAME}"
    content = _file(record.ljust(200) for record in (header, *records, trailer, "9"))
    return Download(own, content)


def movements(lines, *, numbers_from_one=False):
    """入出金取引明細, type 03."""
    records = []
    for place, line in enumerate(lines, start=1):
        way = "111" if line.amount > 0 else "211"
        if not line.is_transfer:
            way, payer, remark = f"{way[0]}14", "", line.payer
        elif line.recalls and line.recalls.day == line.day:
            way, payer, remark = "219", line.payer, "ﾄﾘｹｼ"
        else:
            payer, remark = line.payer, "ｸﾐﾓﾄﾞｼ" if line.recalls else "ﾌﾘｺﾐ"
        records.append(
            f"2{place if numbers_from_one else line.serial:08}{_day(line) * 2}{way}"
            f"{abs(line.amount):012}{0:012}{'':20}001{0:010}{payer:48}{'':30}{remark:20}"
        )
    came, went = _sides(lines)
    before, after = lines[0].balance - lines[0].amount, lines[-1].balance
    header = f"1030{_period(lines)}{OUR_BRANCH}0001{0:010}{OUR_NAME}11{before:014}"
    trailer = f"8{len(came):06}{sum(came):013}{len(went):06}{sum(went):013}1{after:014}"
    ends = (f"{trailer}{len(lines):07}", f"9{len(lines) + 3:010}00001")
    content = _file(record.ljust(200) for record in (header, *records, *ends))
    return Download(lines, content)


def _word(line):
    if line.recalls:
        return "取消" if line.recalls.day == line.day else "組戻"
    return "ﾌﾘｺﾐ"


def _sides(lines):
    amounts = [line.amount for line in lines]
    return [each for each in amounts if each > 0], [-each for each in amounts if each < 0]


def _day(line):
    return f"{line.day.year - 2018:02}{line.day:%m%d}"  # of Reiwa


def _period(lines):
    return _day(lines[-1]) + _day(lines[0]) + _day(lines[-1])


def _file(rows):
    return "".join(f"{row}\r\n" for row in rows).encode("cp932")
