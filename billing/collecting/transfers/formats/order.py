"""Downloads come oldest or newest first. Their balances tell which, and that no row is lost."""

from collections import defaultdict
from itertools import pairwise

from django.utils.translation import gettext_noop as _

from billing.collecting.transfers.models import StatementLine
from billing.toolkit.tables.errors import FileError


def put_in_order(lines: list[StatementLine], *, are_all_there: bool = True) -> None:
    """Turn the list so that the oldest line is first."""
    if not lines:
        return
    if lines[0].day > lines[-1].day:
        lines.reverse()
    forwards, backwards = _breaks(lines), _breaks(lines[::-1])
    if len(backwards) < len(forwards):
        lines.reverse()
    if are_all_there and (rows := min(forwards, backwards, key=len)):
        message = _(
            "The balance in row %(row)s does not follow. A row may be missing or changed. "
            "Download all the rows, with the withdrawals."
        )
        raise FileError(message, row=rows[0])


def _breaks(lines: list[StatementLine]) -> list[int]:
    """Return the rows whose balance does not follow from that of the row before."""
    by_account = defaultdict(list)
    for line in lines:
        if line.amount or line.balance is not None:
            by_account[line.account].append(line)
    return [
        line.row
        for own in by_account.values()
        for before, line in pairwise(own)
        if before.balance is not None
        and line.balance not in (None, before.balance + line.amount)
        and not (before.is_recall or line.is_recall)  # banks differ on what these do to it
    ]
