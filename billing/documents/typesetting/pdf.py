"""Pages as a PDF file. Each is some artwork with text on it, and a file holds each of both once."""

import hashlib
import secrets
import zlib
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property, lru_cache
from io import BytesIO
from typing import IO, Any, NamedTuple

import pydyf
from pypdf import PdfReader, generic

from billing.documents.typesetting.faces import Face, Glyphs
from billing.toolkit.batches import batched

POINTS_A_PIXEL = 0.75
# These are in every shared font, so that most pages need the very same one.
USUAL_CHARACTERS = "0123456789 ,./()%+*−×÷ABCDEF月火水木金土日"
TO_UNICODE = """/CIDInit /ProcSet findresource begin 12 dict begin begincmap
/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def
/CMapName /Adobe-Identity-UCS def /CMapType 2 def
1 begincodespacerange <0000> <ffff> endcodespacerange
{}
endcmap CMapName currentdict /CMap defineresource pop end end"""
_MARK = secrets.token_bytes(16)

# Objects that refer to each other. Each is its bytes, with the place of another for a reference.
Cluster = Sequence[Sequence[bytes | int]]


class Font(NamedTuple):
    face: Face
    is_personal: bool

    @property
    def name(self) -> str:
        return self.face.name + "-Own" * self.is_personal


@dataclass(frozen=True, eq=False)
class Artwork:
    objects: Cluster  # the first is a form XObject
    width: float
    height: float

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(repr(self.objects).encode()).digest()


class Page(NamedTuple):
    artwork: Artwork
    text: bytes = b""  # operators, in CSS pixels from the top left
    glyphs: Mapping[Font, Set[tuple[int, str]]] = {}

    def is_in(self, pdf: bytes) -> bool:
        """Whether that file was written from just this page."""
        return _fingerprint(self) in pdf


def write(pages: Sequence[Page], title: str = "", author: str = "") -> bytes:
    pdf = pydyf.PDF()
    fonts = " ".join(f"/{name} {number} 0 R" for name, number in _add_fonts(pdf, pages).items())
    placed: dict[Artwork, int] = {}
    for artwork, text, _glyphs in pages:
        if artwork not in placed:
            number = _add(pdf, artwork.objects)
            resources = [f"<</Font<<{fonts}>>/XObject<</Artwork {number} 0 R>>>>".encode()]
            placed[artwork] = _add(pdf, [resources])
        flip = b"%.2f 0 0 -%.2f 0 %f cm " % (POINTS_A_PIXEL, POINTS_A_PIXEL, artwork.height)
        content = _add(pdf, [[_stream(b"/Artwork Do " + flip + text)]])
        facts = pdf.pages.reference, artwork.width, artwork.height, placed[artwork], content
        entries = b"/Parent %b/MediaBox[0 0 %f %f]/Resources %d 0 R/Contents %d 0 R" % facts
        pdf.add_page(_Written(b"<</Type/Page%b>>" % entries))
    pdf.catalog["Lang"] = b"(ja)"
    named = {"Title": title, "Author": author}
    pdf.info.update({key: pydyf.String(value) for key, value in named.items() if value})
    if len(pages) == 1:
        pdf.info["Fingerprint"] = _fingerprint(pages[0])
    pdf.write(out := BytesIO())
    return out.getvalue()


def _fingerprint(page: Page) -> bytes:
    return b"(%b)" % hashlib.sha256(page.artwork.digest + page.text).hexdigest().encode()


class _Written(pydyf.Object):  # type: ignore[misc]
    data = b""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.data = data


def _add(pdf: Any, cluster: Cluster) -> int:
    """Returns the number of its first object."""
    first = len(pdf.objects)
    for parts in cluster:
        joined = (b"%d 0 R" % (first + each) if isinstance(each, int) else each for each in parts)
        pdf.add_object(_Written(b"".join(joined)))
    return first


def _stream(content: bytes, entries: bytes = b"", level: int = 1) -> bytes:
    packed = zlib.compress(content, level)
    return b"<</Filter/FlateDecode/Length %d%b>>\nstream\n%b\nendstream" % (
        len(packed),
        entries,
        packed,
    )


def _add_fonts(pdf: Any, pages: Sequence[Page]) -> dict[str, int]:
    glyphs: dict[Font, Glyphs] = {}
    for page in pages:
        for font, own in page.glyphs.items():
            glyphs[font] = glyphs.get(font, frozenset()).union(own)
    return {
        font.name: _add(
            pdf,
            _font(font.face, own, 1)
            if font.is_personal
            else _shared_font(font.face, own | font.face.shape(USUAL_CHARACTERS).glyphs),
        )
        for font, own in glyphs.items()
    }


@lru_cache(300)
def _shared_font(face: Face, glyphs: Glyphs) -> Cluster:
    return _font(face, glyphs, 9)


def _font(face: Face, glyphs: Glyphs, level: int) -> Cluster:
    """Text names glyphs by their ids in the whole font. A table leads to those in the subset."""
    texts = dict(sorted(glyphs, reverse=True))
    ids = sorted(texts)
    subset, table = face.subset({*ids}), bytearray(2 * ids[-1] + 2)
    for glyph in ids:
        table[2 * glyph : 2 * glyph + 2] = subset.new_ids[glyph].to_bytes(2)
    tag = "".join(chr(ord("A") + each % 26) for each in hashlib.sha256(table).digest()[:6])
    name = f"/{tag}+{face.name}"
    advances = {glyph: face.advance(glyph) for glyph in ids}
    widths = "".join(f"{glyph}[{1000 * em:.1f}]" for glyph, em in advances.items() if em != 1)
    ascent, descent = round(1000 * face.ascent), round(1000 * face.descent)
    return [
        [
            f"<</Type/Font/Subtype/Type0/BaseFont{name}/Encoding/Identity-H/DescendantFonts[".encode(),
            1,
            b"]/ToUnicode ",
            2,
            b">>",
        ],
        [
            f"<</Type/Font/Subtype/CIDFontType2/BaseFont{name}/W[{widths}]".encode(),
            b"/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>",
            *(b"/CIDToGIDMap ", 3, b"/FontDescriptor ", 4, b">>"),
        ],
        [_stream(_to_unicode((glyph, texts[glyph]) for glyph in ids), level=level)],
        [_stream(bytes(table), level=level)],
        [
            f"<</Type/FontDescriptor/FontName{name}/Flags 4/ItalicAngle 0/StemV 80".encode(),
            f"/FontBBox[0 {descent} 1000 {ascent}]/Ascent {ascent}/Descent {descent}".encode(),
            *(f"/CapHeight {ascent}/FontFile2 ".encode(), 5, b">>"),
        ],
        [_stream(subset.file, b"/Length1 %d" % len(subset.file), level)],
    ]


def _to_unicode(texts: Iterable[tuple[int, str]]) -> bytes:
    pairs = (f"<{glyph:04x}><{text.encode('utf-16-be').hex()}>" for glyph, text in texts)
    blocks = (f"{len(some)} beginbfchar {' '.join(some)} endbfchar" for some in batched(pairs, 100))
    return TO_UNICODE.format("\n".join(blocks)).encode()


def read_pages(pdf: bytes) -> list[Page]:
    """Each page of any PDF, as artwork."""
    pages = []
    for place in range(len(PdfReader(BytesIO(pdf)).pages)):
        page: Any = PdfReader(BytesIO(pdf)).pages[place]  # afresh, as `_cluster` uses it up
        form = generic.DecodedStreamObject()
        form.set_data(page.get_contents().get_data())
        for key, value in {"Type": "/XObject", "Subtype": "/Form"}.items():
            form[generic.NameObject(f"/{key}")] = generic.NameObject(value)
        form[generic.NameObject("/BBox")] = page.mediabox
        form[generic.NameObject("/Resources")] = page.raw_get("/Resources")
        size = float(page.mediabox.width), float(page.mediabox.height)
        pages.append(Page(Artwork(_cluster(form.flate_encode()), *size)))
    return pages


class _Reference(generic.PdfObject):
    def __init__(self, place: int) -> None:
        self.place = place

    def write_to_stream(self, stream: IO[Any], encryption_key: Any = None) -> None:
        stream.write(b"%b%d%b" % (_MARK, self.place, _MARK))


def _cluster(first: Any) -> Cluster:
    """That object, and all that it leads to."""
    objects, places = [first], dict[int, int]()

    def followed(value: Any) -> Any:
        if isinstance(value, generic.IndirectObject):
            if value.idnum not in places:
                places[value.idnum] = len(objects)
                objects.append(value.get_object())
            return _Reference(places[value.idnum])
        if isinstance(value, dict):
            dict.update(value, {key: followed(each) for key, each in dict.items(value)})
        elif isinstance(value, list):
            value[:] = map(followed, value)
        return value

    cluster = []
    for each in objects:  # which grows meanwhile
        followed(each).write_to_stream(out := BytesIO())
        parts = out.getvalue().split(_MARK)
        cluster.append([int(part) if place % 2 else part for place, part in enumerate(parts)])
    return cluster
