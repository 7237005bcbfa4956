"""Setting a paragraph's text again, within the width that WeasyPrint gave it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, groupby
from typing import NamedTuple

from weasyprint.text.line_break import get_log_attrs

from billing.documents.typesetting.faces import Face, Glyphs, UnfitError
from billing.documents.typesetting.pdf import Font

SLACK = 0.01  # of a pixel
WHITE_SPACE = re.compile(r"[ \t\r\n]+")


@dataclass(frozen=True, eq=False)
class Pen:
    face: Face
    size: float
    colour: tuple[float, ...]
    spacing: float  # after each character

    @cached_property
    def operators(self) -> dict[bool, bytes]:
        """By whether the text is personal."""
        paint = " ".join(f"{each:.4f}" for each in self.colour)
        settings = f"{self.size:.4f} Tf {self.spacing:.4f} Tc {paint} rg "
        return {own: f"/{Font(self.face, own).name} {settings}".encode() for own in (False, True)}

    def width(self, text: str) -> float:
        return self.face.shape(text).width * self.size + self.spacing * len(text)


class Run(NamedTuple):
    """Text in one style. A newline is a forced break."""

    pen: Pen
    text: str
    field: int | None = None  # then the text is that field's
    gap: float = 0  # before it
    is_personal: bool = False


class Set(NamedTuple):
    lines: tuple[bytes, ...]  # each is drawn from the paragraph's left edge, on its baseline
    sizes: tuple[frozenset[float], ...]  # of the type on each line, which decide its height
    glyphs: tuple[tuple[Font, Glyphs], ...]


@dataclass(frozen=True, eq=False)
class Paragraph:
    runs: tuple[Run, ...]
    width: float
    alignment: float  # the share of a line's spare width that goes before it
    wraps: bool
    keeps_spaces: bool


@lru_cache(8000)
def set_paragraph(paragraph: Paragraph, *texts: str) -> Set:
    """`texts` are those of its fields, in order."""
    given = iter(texts)
    runs = [
        run if run.field is None else _filled(paragraph, run, next(given)) for run in paragraph.runs
    ]
    lines = [line for own in _forced_lines(runs) for line in _wrapped(paragraph, own)]
    glyphs: dict[Font, Glyphs] = {}
    drawn = []
    for line in lines:
        spare = paragraph.width - _width(line)
        if spare < -SLACK:
            raise UnfitError
        operators = [b"%.3f 0 Td " % (spare * paragraph.alignment)]
        for pen, text, _field, gap, is_personal in line:
            shaped, font = pen.face.shape(text), Font(pen.face, is_personal)
            skip = b"[%.1f]TJ " % (-1000 * gap / pen.size) if gap else b""
            operators += pen.operators[is_personal], skip, shaped.shown
            glyphs[font] = glyphs.get(font, frozenset()) | shaped.glyphs
        drawn.append(b"".join(operators))
    sizes = (frozenset(run.pen.size for run in line) for line in lines)
    return Set(tuple(drawn), tuple(sizes), tuple(glyphs.items()))


def _filled(paragraph: Paragraph, run: Run, text: str) -> Run:
    return run._replace(text=text if paragraph.keeps_spaces else WHITE_SPACE.sub(" ", text))


def _forced_lines(runs: Sequence[Run]) -> list[list[Run]]:
    lines: list[list[Run]] = [[]]
    for run in runs:
        first, *more = run.text.split("\n")
        lines[-1].append(run._replace(text=first) if more else run)
        lines += ([run._replace(text=text, gap=0)] for text in more)
    return [[run for run in line if run.text] for line in lines]


def _width(line: Sequence[Run]) -> float:
    return sum(run.gap + run.pen.width(run.text) for run in line)


def _wrapped(paragraph: Paragraph, runs: list[Run]) -> Iterator[list[Run]]:
    """As much on each line as fits, breaking only where Pango would."""
    text = "".join(run.text for run in runs)
    is_trim = paragraph.keeps_spaces or text == text.strip(" ")
    if is_trim and (not paragraph.wraps or _width(runs) <= paragraph.width + SLACK):
        yield runs
        return
    owners = [place for place, run in enumerate(runs) for _character in run.text]
    reach = [0.0, *accumulate(advance for run in runs for advance in _advances(run))]
    attributes = get_log_attrs(text, "ja")
    breaks = [at for at in range(1, len(text)) if attributes[at].is_line_break and paragraph.wraps]
    start = 0 if paragraph.keeps_spaces else len(text) - len(text.lstrip(" "))
    while start < len(text):
        ends = ((at, len(text[:at].rstrip(" "))) for at in (*breaks, len(text)) if at > start)
        fitting = [
            each for each in ends if reach[each[1]] - reach[start] <= paragraph.width + SLACK
        ]
        if not fitting:
            raise UnfitError
        following, end = fitting[-1]
        yield [
            _part(runs[place], text, [*own], owners.index(place))
            for place, own in groupby(range(start, end), owners.__getitem__)
        ]
        start = following


def _advances(run: Run) -> list[float]:
    first, *rest = (
        each * run.pen.size + run.pen.spacing for each in run.pen.face.shape(run.text).advances
    )
    return [first + run.gap, *rest]


def _part(run: Run, text: str, places: list[int], starts_at: int) -> Run:
    gap = run.gap if places[0] == starts_at else 0
    return run._replace(text=text[places[0] : places[-1] + 1], gap=gap)
