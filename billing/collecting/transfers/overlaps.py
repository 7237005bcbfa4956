"""Which of a file's lines are known already. Two are one only if nothing tells them apart.

Downloads may overlap, or hold only what is new since the last one, and a bank's number for a line
may start again in each. So an equal line is sure to be the same only when the balance, the number
or the rest of the two files says so. Otherwise staff are asked.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import date, timedelta
from enum import IntEnum
from functools import cache, cached_property
from itertools import chain, islice

from django.db.models import Q

from billing.collecting.transfers.models import BankStatement, StatementLine
from billing.collecting.transfers.names import numbers_in

# Says whether a new line names another customer than the one who got a stored line's money.
NamesAnother = Callable[[StatementLine, StatementLine], bool]
Day = tuple[str, date]  # of one of our accounts
LONGEST_HOLIDAY = timedelta(14)  # from a value day to its booking


class Verdict(IntEnum):
    TOLD_APART = 0  # by an account or a number, whatever else agrees
    UNLIKE = 1
    UNSURE = 2
    SAME = 3


class Sighting:
    """A line as one file shows it."""

    def __init__(self, line: StatementLine, file: "File", follows_its_opposite: bool) -> None:
        self.line, self.file = line, file
        self.written = "".join(line.payer.split()), line.code.lstrip("0"), line.text
        # A notice writes a recall's sum as money in, and a statement as money out.
        self.kind = line.day, abs(line.amount) if line.is_recall else line.amount, line.is_recall
        # A layout with one day may give either.
        self.kinds = [(day, *self.kind[1:]) for day in dict.fromkeys((line.day, line.paid_on))]
        self.day = line.account, line.day
        self.is_in_any_layout = line.amount > 0 or line.is_recall
        # Money that comes, goes and comes again brings the same balance twice.
        self.facts = *self.kind, line.account, line.balance, follows_its_opposite, *self.written
        self.number = line.number.lstrip("0")

    @cached_property
    def outline(self) -> Hashable:
        """What every layout says of it."""
        return self.kind, self.line.name_key, self.typed

    @cached_property
    def typed(self) -> frozenset[str]:
        return numbers_in(self.line.payer)

    @cached_property
    def numbers(self) -> frozenset[str]:
        return self.typed | numbers_in(self.line.code, self.line.text)


class File:
    def __init__(self, statement: BankStatement, lines: Sequence[StatementLine]) -> None:
        self.statement = statement
        self.sightings, gone_out = list[Sighting](), set[tuple[str, date, int]]()
        for line in lines:
            day = line.account, line.day
            self.sightings.append(Sighting(line, self, (*day, line.amount) in gone_out))
            if line.amount < 0:
                gone_out.add((*day, -line.amount))
        self.shared_with = cache(self._shared_with)

    @cached_property
    def _days(self) -> dict[Day, list[Sighting]]:
        days = defaultdict[Day, list[Sighting]](list)
        for each in self.sightings:
            days[each.day].append(each)
        return days

    def has_all_of(self, day: date) -> bool:
        return self.statement.first_day < day < self.statement.last_day

    def _shared_with(self, other: "File", day: Day, its_day: Day) -> set[Sighting]:
        """Return the lines of both where one's day runs on into the other's, or lies within it."""
        is_alike = self.statement.layout == other.statement.layout
        ours, theirs = (
            [each for each in own if is_alike or each.is_in_any_layout]
            for own in (self._days[day], other._days[its_day])
        )
        for here, there in _places_to_meet(len(ours), len(theirs)):
            pairs = zip(here, there, strict=True)
            if any(ours[i].outline != theirs[j].outline for i, j in pairs):
                continue
            # One payer who paid twice would look like an overlap of one line.
            is_within = len(here) in (len(ours), len(theirs))
            is_likely = here.start == there.start if is_alike else is_within
            if is_likely or len({ours[i].outline for i in here}) > 1:
                return {*(ours[i] for i in here), *(theirs[j] for j in there)}
        return set()


def _places_to_meet(ours: int, theirs: int) -> list[tuple[range, range]]:
    """Return each way to lay two rows of these lengths over each other, the longest first."""
    ways = [
        (range(max(-by, 0), min(ours, theirs - by)), range(max(by, 0), min(theirs, ours + by)))
        for by in sorted(range(1 - ours, theirs), key=abs)
    ]
    return sorted(ways, key=lambda way: -len(way[0]))


class Known:
    """A stored line, with every sighting of it."""

    def __init__(self, line: StatementLine) -> None:
        self.line, self.sightings, self.is_taken = line, list[Sighting](), False


# Each finds the likely partners of a line without a search. The last tries all that are left.
Shortcut = Callable[[Sighting], Hashable]
EQUAL: Sequence[Shortcut] = (
    lambda each: (each.file.statement.digest, each.line.row),
    lambda each: (each.facts, each.number),
    lambda each: each.facts,
)
NEARLY_EQUAL: Sequence[Shortcut] = (
    lambda each: each.written if each.is_in_any_layout else each,
    lambda each: (each.line.name_key, each if each.line.balance is None else each.line.balance),
)
MOST_NEARLY_EQUAL = 10  # to try, since one payer may send a thousand equal sums in a day
ACROSS_LAYOUTS: Sequence[Shortcut] = (
    lambda each: (each.line.name_key, each.numbers),
    lambda each: each.line.name_key,
    lambda each: None,
)


def mark_known_lines(
    statement: BankStatement, lines: Sequence[StatementLine], names_another: NamesAnother
) -> None:
    """Set `repeats` or `may_repeat` on the new lines. No stored line explains two of them."""
    new, stored = File(statement, lines).sightings, _stored(lines)
    layout, digest = statement.layout, statement.digest
    written_otherwise = [
        known for known in stored if all(s.file.statement.layout != layout for s in known.sightings)
    ]

    def verdict(sighting: Sighting, known: Known) -> Verdict:
        if any(
            (s.file.statement.digest, s.line.row) == (digest, sighting.line.row)
            for s in known.sightings
        ):
            return Verdict.SAME
        if alike := [s for s in known.sightings if s.file.statement.layout == layout]:
            return max(_in_one_layout(sighting, each) for each in alike)
        verdicts = [_across_layouts(sighting, each) for each in known.sightings]
        if min(verdicts) is Verdict.TOLD_APART:
            return Verdict.TOLD_APART
        adds_a_number = all(sighting.numbers - each.numbers for each in known.sightings)
        if (
            adds_a_number
            and max(verdicts) is Verdict.SAME
            and names_another(sighting.line, known.line)
        ):
            return Verdict.UNSURE
        return max(verdicts)

    for wanted, field in ((Verdict.SAME, "repeats"), (Verdict.UNSURE, "may_repeat")):
        for shortcut in (*EQUAL, *NEARLY_EQUAL, *ACROSS_LAYOUTS):
            tries = MOST_NEARLY_EQUAL if shortcut in NEARLY_EQUAL else None
            free = defaultdict[Hashable, dict[Known, None]](dict)
            for known in written_otherwise if shortcut in ACROSS_LAYOUTS else stored:
                for each in () if known.is_taken else known.sightings:
                    for kind in each.kinds:
                        free[kind, shortcut(each)][known] = None
            left = []
            for sighting in new if free else ():
                groups = [free.get((kind, shortcut(sighting)), {}) for kind in sighting.kinds]
                likely = islice(chain.from_iterable(groups), tries)
                agree = (k for k in likely if not k.is_taken and verdict(sighting, k) is wanted)
                if partner := next(agree, None):
                    partner.is_taken = True
                    for group in groups:
                        group.pop(partner, None)
                    setattr(sighting.line, field, partner.line)
                else:
                    left.append(sighting)
            new = left if free else new


def _stored(new: Sequence[StatementLine]) -> list[Known]:
    since, until = min(line.paid_on for line in new), max(line.day for line in new)
    lines = StatementLine.objects.filter(
        Q(day__lte=until) | Q(value_day__lte=until), day__range=(since, until + LONGEST_HOLIDAY)
    ).defer("others", "remark")
    by_pk = {line.pk: line for line in lines.order_by("statement", "position")}
    by_file = defaultdict(list)
    for line in by_pk.values():
        by_file[line.statement_id].append(line)
    known: dict[int, Known] = {}
    for pk, statement in sorted(BankStatement.objects.in_bulk(by_file).items()):
        for sighting in File(statement, by_file[pk]).sightings:
            first = sighting.line
            while first.repeats_id and (earlier := by_pk.get(first.repeats_id) or first.repeats):
                first = earlier
            known.setdefault(first.pk, Known(first)).sightings.append(sighting)
    return [*known.values()]


def _in_one_layout(new: Sighting, old: Sighting) -> Verdict:
    line = new.line
    if new.facts != old.facts:
        return Verdict.UNSURE if _may_have_changed(new, old) else Verdict.TOLD_APART
    if line.balance is not None or new.file.has_all_of(line.day) or old.file.has_all_of(line.day):
        return Verdict.SAME
    if all(each.number in ("", str(each.line.position)) for each in (new, old)):  # mere row numbers
        is_same = _files_overlap(new, old)
    else:
        is_same = new.number == old.number
    return Verdict.SAME if is_same else Verdict.UNSURE


def _may_have_changed(new: Sighting, old: Sighting) -> bool:
    """Say whether what differs between two lines of one layout is no proof of two transfers."""
    ours, theirs = new.line, old.line
    if new.day != old.day or (new.numbers - old.numbers and old.numbers - new.numbers):
        return False
    if ours.balance == theirs.balance:  # a clerk may have added a number to the name
        return ours.balance is not None or new.written == old.written
    # Some banks give only the day's last balance, and some put its lines in order overnight.
    lacks_one = ours.balance is None or theirs.balance is None
    return new.written == old.written and (lacks_one or _cover_one_part(new, old))


def _across_layouts(new: Sighting, old: Sighting) -> Verdict:
    """One may lack what the other has, and may cut the name short or write it in kanji."""
    ours, theirs = new.line, old.line
    if ours.account and theirs.account and ours.account != theirs.account:
        return Verdict.TOLD_APART
    if new.numbers - old.numbers and old.numbers - new.numbers:
        return Verdict.TOLD_APART
    has_balances = ours.balance is not None and theirs.balance is not None
    same_balance = has_balances and ours.balance == theirs.balance
    shorter, longer = sorted((ours.name_key, theirs.name_key), key=len)
    if not longer.startswith(shorter):
        return Verdict.UNSURE if same_balance or new.numbers & old.numbers else Verdict.UNLIKE
    same_numbers = new.typed == old.typed or new.numbers == old.numbers
    is_same = same_balance if has_balances else shorter == longer and same_numbers
    if ours.day != theirs.day and not same_balance:
        return Verdict.UNSURE
    # Format 2 kept no files, so its lines are in no order.
    if is_same and not has_balances and new.is_in_any_layout and old.file.statement.digest:
        is_same = _files_overlap(new, old)
    return Verdict.SAME if is_same else Verdict.UNSURE


def _files_overlap(new: Sighting, old: Sighting) -> bool:
    """Say whether two equal lines are in a part of their day that both files cover."""
    return _cover_one_part(new, old) or {new, old} <= new.file.shared_with(
        old.file, new.day, old.day
    )


def _cover_one_part(new: Sighting, old: Sighting) -> bool:
    """Say whether one file's part of the day lies within the other's, by their days alone."""
    day, files = new.line.day, (new.file.statement, old.file.statement)
    return (
        new.file.has_all_of(day)
        or old.file.has_all_of(day)
        or all(each.first_day < day for each in files)
        or all(day < each.last_day for each in files)
    )
