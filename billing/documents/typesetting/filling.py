"""Writing a sheet's fields into the form of its shape. What does not fit is set whole."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from billing.documents.typesetting.faces import UnfitError
from billing.documents.typesetting.fonts import require_fonts
from billing.documents.typesetting.forms import Form, Gap, read_form
from billing.documents.typesetting.paragraphs import Set, set_paragraph
from billing.documents.typesetting.pdf import Page, read_pages, write
from billing.documents.typesetting.sheets import Bars, Field, Sheet
from billing.documents.typesetting.whole import Typeset, one_at_a_time, typeset

FORMS_KEPT = 600
STAND_IN = "0"

ways = Counter[str]()  # how many sheets this process has "filled", and how many set "whole"
_forms: OrderedDict[object, Any] = OrderedDict()


class _Shape(NamedTuple):
    gaps: list[Gap]
    plain: Form  # with next to nothing in each field
    plain_sizes: object


def sheet_pdf(sheet: Sheet) -> Typeset:
    if page := filled(sheet):
        return Typeset(write([page], sheet.title, sheet.author), "")
    return set_whole(sheet)


def sheet_pages(sheet: Sheet) -> list[Page]:
    page = filled(sheet)
    return [page] if page else read_pages(set_whole(sheet).pdf)


def set_whole(sheet: Sheet) -> Typeset:
    return typeset(sheet.html(), sheet.style, sheet.title, sheet.author)


def filled(sheet: Sheet) -> Page | None:
    require_fonts()
    try:
        with one_at_a_time:
            page = _fill(sheet)
    except UnfitError:
        ways["whole"] += 1
        return None
    ways["filled"] += 1
    return page


def forget_forms() -> None:
    """After a template or a stylesheet has changed."""
    _forms.clear()


def _fill(sheet: Sheet) -> Page:
    """A shape has a form for each way in which its paragraphs break into lines."""
    key, fields = sheet.taken_apart()
    shape: _Shape = _kept(key, lambda: _read_shape(sheet, fields))
    paragraphs = _set(shape.gaps, fields)
    sizes, form = _sizes(paragraphs), shape.plain
    if sizes != shape.plain_sizes:
        form = _kept((key, sizes), lambda: read_form(sheet.html(), sheet.style, fields))
        if [len(gap.origins) for gap in _gaps(form)] != [*map(len, sizes)]:
            del _forms[key, sizes]  # WeasyPrint broke this text elsewhere. The next may agree
            raise UnfitError
    return _written(form, paragraphs, fields)


def _kept(key: object, read: Callable[[], Any]) -> Any:
    if key not in _forms:
        try:
            _forms[key] = read()
        except UnfitError:
            _forms[key] = None
        if len(_forms) > FORMS_KEPT:
            _forms.popitem(last=False)
    _forms.move_to_end(key)
    if (found := _forms[key]) is None:
        raise UnfitError
    return found


def _read_shape(sheet: Sheet, fields: Sequence[Field]) -> _Shape:
    empty = [Bars(()) if isinstance(each, Bars) else STAND_IN for each in fields]
    form = read_form(sheet.html(empty), sheet.style, fields)
    sizes = _sizes(_set(gaps := _gaps(form), empty))
    if [len(gap.origins) for gap in gaps] != [*map(len, sizes)]:
        raise UnfitError
    return _Shape(gaps, form, sizes)


def _gaps(form: Form) -> list[Gap]:
    return [each for each in form.text if isinstance(each, Gap)]


def _set(gaps: Sequence[Gap], fields: Sequence[Any]) -> list[Set]:
    return [set_paragraph(gap.paragraph, *[fields[at] for at in gap.fields]) for gap in gaps]


def _sizes(paragraphs: Sequence[Set]) -> tuple[tuple[frozenset[float], ...], ...]:
    return tuple([each.sizes for each in paragraphs])


def _written(form: Form, paragraphs: Sequence[Set], fields: Sequence[Any]) -> Page:
    glyphs = {font: set(own) for font, own in form.glyphs.items()}
    operators, to_write = list[bytes](), iter(paragraphs)
    for place, unit_square in form.frames:
        if bars := [b"%.6f 0 %.6f %.6f re " % bar for bar in fields[place].each]:
            operators += b"q ", unit_square, *bars, b"f Q\n"
    operators.append(b"BT")
    for piece in form.text:
        if isinstance(piece, bytes):
            operators.append(piece)
            continue
        paragraph = next(to_write)
        for origin, line in zip(piece.origins, paragraph.lines, strict=True):
            operators += origin, line
        for font, own in paragraph.glyphs:
            glyphs.setdefault(font, set()).update(own)
    return Page(form.artwork, b"".join(operators) + b"ET", glyphs)
