"""Reading a page that WeasyPrint has laid out: its artwork, its fixed text and its gaps.

It reads WeasyPrint's tree of boxes, which is not public, so the version is pinned.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from weasyprint.formatting_structure import boxes
from weasyprint.text.fonts import get_hb_object_data, get_pango_font_hb_face
from weasyprint.text.line_break import Layout

from billing.documents.typesetting.faces import Face, Glyphs, UnfitError
from billing.documents.typesetting.paragraphs import Paragraph, Pen, Run
from billing.documents.typesetting.pdf import Artwork, Font, read_pages
from billing.documents.typesetting.sheets import Field, Personal
from billing.documents.typesetting.whole import lay_out, one_at_a_time

ALIGNMENTS = {"start": 0, "left": 0, "center": 0.5, "right": 1, "end": 1}
PLAIN_TEXT = {
    "direction": "ltr",
    "font_feature_settings": "normal",
    "font_style": "normal",
    "font_variant_caps": "normal",
    "font_variant_numeric": "normal",
    "text_decoration_line": "none",
    "text_transform": "none",
    "visibility": "visible",
    "word_spacing": 0,
}
SAME_WIDTH = 0.5  # pixels

_faces: dict[object, Face] = {}


class Gap(NamedTuple):
    """A paragraph that has a field in it."""

    paragraph: Paragraph
    fields: tuple[int, ...]
    origins: tuple[bytes, ...]  # where each line starts, as a PDF operator


class Frame(NamedTuple):
    """The box of a field of bars."""

    field: int
    operators: bytes  # which make it the unit square, and pick its colour


class Form(NamedTuple):
    artwork: Artwork  # all but the text
    text: list[bytes | Gap]  # in reading order
    glyphs: dict[Font, Glyphs]  # of the fixed text
    frames: list[Frame]


def read_form(html: str, style: str, fields: Sequence[Field]) -> Form:
    with one_at_a_time:
        document = lay_out(html, style)
        if len(document.pages) > 1:
            raise UnfitError
        reader = _Reader(fields)
        reader.read(document.pages[0]._page_box, is_rigid=True, is_plain=True)
        [page] = read_pages(document.write_pdf())
    return Form(page.artwork, reader.text, reader.glyphs, reader.frames)


class _Reader:
    """Takes the text out of the boxes as it goes, so that WeasyPrint paints only the rest."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields = fields
        self.text: list[bytes | Gap] = []
        self.glyphs: dict[Font, Glyphs] = {}
        self.frames: list[Frame] = []

    def read(self, box: Any, *, is_rigid: bool, is_plain: bool) -> None:
        box = getattr(box, "_box", box)  # one that is positioned comes wrapped
        is_rigid &= not _fits_its_content(box)
        is_plain &= box.style["opacity"] == 1 and not box.style["transform"]
        children = getattr(box, "children", ())
        if (place := _marked(box, "data-bars")) is not None:
            self._frame(box, place, is_plain)
        elif children and isinstance(children[0], boxes.LineBox) and _has_a_field(box):
            if not (is_rigid and is_plain):
                raise UnfitError
            self._gap(box)
        else:
            kept = []
            for child in children:
                if not (is_plain and isinstance(child, boxes.TextBox) and self._took(child)):
                    self.read(child, is_rigid=is_rigid, is_plain=is_plain)
                    kept.append(child)
            if children:
                box.children = tuple(kept)

    def _frame(self, box: Any, place: int, is_plain: bool) -> None:
        if not is_plain:
            raise UnfitError
        bottom = box.content_box_y() + box.height
        numbers = *_colour(box.style), box.width, -box.height, box.content_box_x(), bottom
        self.frames.append(Frame(place, b"%.4f %.4f %.4f rg %.4f 0 0 %.4f %.4f %.4f cm " % numbers))
        box.children = ()

    def _took(self, box: Any) -> bool:
        """Fixed text. What we cannot set just as WeasyPrint does stays in the artwork."""
        if not box.text.strip():
            return False
        try:
            pen = _pen(box.style)
            shaped, font = pen.face.shape(box.text), Font(pen.face, is_personal=False)
        except UnfitError:
            return False
        if abs(pen.width(box.text) - box.width) > SAME_WIDTH + abs(pen.spacing):
            return False
        origin = _origin(box.position_x, box.position_y + box.baseline)
        self.text.append(origin + pen.operators[False] + shaped.shown)
        self.glyphs[font] = self.glyphs.get(font, frozenset()) | shaped.glyphs
        return True

    def _gap(self, block: Any) -> None:
        style, runs = block.style, [run for line in block.children for run in self._runs(line)]
        if style["text_align_all"] not in ALIGNMENTS or style["text_indent"].value:
            raise UnfitError
        while runs and runs[-1].text == "\n":
            runs.pop()
        wraps, keeps = style["white_space"] in ("normal", "pre-wrap"), "pre" in style["white_space"]
        paragraph = _paragraph(
            tuple(runs), block.width, ALIGNMENTS[style["text_align_all"]], wraps, keeps
        )
        fields = tuple(run.field for run in runs if run.field is not None)
        origins = (
            _origin(block.content_box_x(), line.position_y + line.baseline)
            for line in block.children
        )
        self.text.append(Gap(paragraph, fields, tuple(origins)))
        block.children = ()

    def _runs(self, line: Any) -> Iterator[Run]:
        reached = line.position_x
        for box in line.descendants(placeholders=True):
            if box.element is not None and box.element.tag == "br":
                if box.element_tag == "br" and isinstance(box, boxes.InlineBox):
                    yield Run(_pen(box.style), "\n")
            elif isinstance(box, boxes.TextBox):
                if abs(box.position_y + box.baseline - line.position_y - line.baseline) > 0.01:
                    raise UnfitError
                place, gap = _marked(box, "data-field"), round(box.position_x - reached, 2)
                is_personal = place is not None and isinstance(self.fields[place], Personal)
                yield Run(
                    _pen(box.style), box.text if place is None else "", place, gap, is_personal
                )
                reached = box.position_x + box.width
            elif box is not line and (not isinstance(box, boxes.InlineBox) or _is_painted(box)):
                raise UnfitError  # it would have to move with the text


def _marked(box: Any, attribute: str) -> int | None:
    place = None if box.element is None else box.element.get(attribute)
    return None if place is None else int(place)


def _has_a_field(block: Any) -> bool:
    return any(
        _marked(each, "data-field") is not None for each in block.descendants(placeholders=True)
    )


def _fits_its_content(box: Any) -> bool:
    """Whether other text could give it another width."""
    if isinstance(box, boxes.TableBox):
        return bool(box.style["table_layout"] != "fixed" or box.style["width"] == "auto")
    shrinks = box.is_floated() or box.is_absolutely_positioned()
    is_flexible = isinstance(box, boxes.FlexContainerBox | boxes.GridContainerBox)
    return is_flexible or bool(shrinks and box.style["width"] == "auto")


def _is_painted(box: Any) -> bool:
    return bool(box.background or box.border_height() != box.padding_height())


def _origin(x: float, baseline: float) -> bytes:
    return b"\n1 0 0 -1 %.3f %.3f Tm " % (x, baseline)


def _colour(style: Any) -> tuple[float, ...]:
    if style["color"].alpha != 1:
        raise UnfitError
    return tuple(style["color"].to("srgb").coordinates)


def _pen(style: Any) -> Pen:
    if any(style[name] != plain for name, plain in PLAIN_TEXT.items()):
        raise UnfitError
    spacing = 0 if style["letter_spacing"] == "normal" else style["letter_spacing"]
    return _same_pen(_face(style), style["font_size"], _colour(style), spacing)


def _face(style: Any) -> Face:
    """The font that Pango picks first for this style."""
    asked = tuple(style["font_family"]), style["font_weight"], style["font_stretch"]
    if asked not in _faces:
        layout = Layout(style)
        layout.set_text("円")
        font = layout.get_first_line()[0].runs[0].data.item.analysis.font
        found = Face(get_hb_object_data(get_pango_font_hb_face(font)))
        _faces[asked] = next((each for each in _faces.values() if each.name == found.name), found)
    return _faces[asked]


# Equal ones are one object, so that every shape shares what has been set with them.
_same_pen, _paragraph = cache(Pen), cache(Paragraph)
