"""What a template is filled with, and the shape that this gives its page."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from django.template.loader import render_to_string
from django.utils import translation
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from billing.documents.typesetting.fonts import family_of_name

BLANK = "\u00a0"  # an empty field that keeps its place, and so the page's shape


class Personal(str):
    """Text that few other pages share. Its glyphs go into a small font of their own."""

    __slots__ = ()


class Bars(NamedTuple):
    """Rectangles that stand on the bottom of their box, in its colour."""

    each: tuple[tuple[float, float, float], ...]  # left, width and height, as shares of the box
    is_barcode: bool = False  # black, and one path: a renderer widens a lone rectangle by a dot


Field = str | Bars


class Sheet(NamedTuple):
    """A template may test or print `fixed` as it likes, but can only print the text in `fields`.

    Whatever else is in `fields` decides the shape: flags, empty values and the lengths of lists.
    """

    template: str
    style: str
    title: str
    author: str
    fixed: Mapping[str, Any]  # its values are hashable, or flat dictionaries
    fields: dict[str, Any]

    def taken_apart(self) -> tuple[object, list[Field]]:
        """Its shape, and its fields in order."""
        found: list[Field] = []
        fixed = [tuple(v.items()) if isinstance(v, dict) else v for v in self.fixed.values()]
        return (self.template, *fixed, _shape(self.fields, found)), found

    def html(self, instead: Sequence[Field] | None = None) -> str:
        """Each field is marked with its place."""
        own = self.taken_apart()[1]
        fields = own if instead is None else instead
        marked = (_marked(at, field, _family(own[at])) for at, field in enumerate(fields))
        with translation.override("ja"):
            return render_to_string(self.template, {**self.fixed, **_filled(self.fields, marked)})


def _family(field: Field) -> str | None:
    """A name in another font gives its page another shape, so that it too can be filled in."""
    return family_of_name(field) if isinstance(field, Personal) else None


def _shape(value: Any, found: list[Field]) -> object:
    if isinstance(value, str | Bars) and value:
        found.append(value)
        return _family(value) or type(value)
    if isinstance(value, dict):
        return tuple([_shape(each, found) for each in value.values()])
    if isinstance(value, list):
        return tuple([_shape(each, found) for each in value])
    return value


def _filled(value: Any, fields: Iterator[str]) -> Any:
    if isinstance(value, str | Bars) and value:
        return next(fields)
    if isinstance(value, dict):
        return {name: _filled(each, fields) for name, each in value.items()}
    if isinstance(value, list):
        return [_filled(each, fields) for each in value]
    return value


def _marked(place: int, field: Field, family: str | None) -> str:
    if family:
        markup = """<span data-field="{}" style="font-family: '{}'">{}</span>"""
        return format_html(markup, place, family, field)
    if isinstance(field, str):
        text = SafeString("&nbsp;") if field == BLANK else field  # or `spaceless` would take it
        return format_html('<span data-field="{}">{}</span>', place, text)
    if field.is_barcode:
        path = "".join(
            f"M{left:.6f} 0h{width:.6f}v1h-{width:.6f}z" for left, width, _ in field.each
        )
        svg = '<svg viewBox="0 0 1 1" preserveAspectRatio="none"><path d="{}"/></svg>'
        return format_html('<div data-bars="{}">' + svg + "</div>", place, path)
    shares = ([f"{100 * share:.4f}" for share in bar] for bar in field.each)
    bars = format_html_join("", '<i style="left: {}%; width: {}%; height: {}%"></i>', shares)
    return format_html('<div data-bars="{}">{}</div>', place, bars)
