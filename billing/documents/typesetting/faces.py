"""A TrueType font, through HarfBuzz: the glyphs of a text, and a subset for some glyphs."""

import re
from functools import cached_property, lru_cache
from typing import NamedTuple

import uharfbuzz as hb

from billing.documents.typesetting.fonts import VARIANT, has_glyph

Glyphs = frozenset[tuple[int, str]]  # each with the text that it stands for
LAYOUT_TABLES = (b"GSUB", b"GPOS", b"GDEF", b"vhea", b"vmtx", b"meta", b"DSIG")
NAME_ID = 6  # the PostScript name


class UnfitError(Exception):
    """This page must be set by WeasyPrint whole."""


class Shaped(NamedTuple):
    shown: bytes  # a PDF operator. Its codes are the font's own glyph ids
    glyphs: Glyphs
    advances: list[float]  # of each character, in ems
    width: float


class Subset(NamedTuple):
    file: bytes
    new_ids: dict[int, int]


class Face:
    def __init__(self, file: bytes) -> None:
        self._face = hb.Face(file)
        if "glyf" not in self._face.table_tags or self._face.has_var_data:
            raise UnfitError
        self._font, self.em = hb.Font(self._face), self._face.upem
        self.name = re.sub(r"[^\w-]", "", self._face.get_name(NAME_ID) or "Font", flags=re.ASCII)
        extents = self._font.get_font_extents("ltr")
        self.ascent, self.descent = (each / self.em for each in extents[:2])
        self.shape = lru_cache(3000)(self._shape)

    def advance(self, glyph: int) -> float:
        return float(self._font.get_glyph_h_advance(glyph) / self.em)

    def _shape(self, text: str) -> Shaped:
        if not all(has_glyph(self._font, each) for each in VARIANT.findall(text)):
            raise UnfitError  # HarfBuzz would set the usual form
        buffer = hb.Buffer()
        buffer.add_codepoints([*map(ord, text)])
        buffer.language, buffer.cluster_level = "ja", hb.BufferClusterLevel.MONOTONE_CHARACTERS
        buffer.guess_segment_properties()
        hb.shape(self._font, buffer)
        infos, codes, glyphs, advances = buffer.glyph_infos, [], [], [0.0] * len(text)
        ends = [*(info.cluster for info in infos[1:]), len(text)]
        for info, position, end in zip(infos, buffer.glyph_positions, ends, strict=True):
            glyph, start = info.codepoint, info.cluster
            if not glyph or end <= start or position.x_offset or position.y_offset:
                raise UnfitError  # another font's character, or a mark that is set on another
            kerning = self._font.get_glyph_h_advance(glyph) - position.x_advance
            codes.append(
                f"{glyph:04x}>{1000 * kerning / self.em:.1f}<" if kerning else f"{glyph:04x}"
            )
            glyphs.append((glyph, text[start:end]))
            advances[start] = position.x_advance / self.em
        return Shaped(
            f"[<{''.join(codes)}>]TJ ".encode(), frozenset(glyphs), advances, sum(advances)
        )

    def subset(self, glyphs: set[int]) -> Subset:
        wanted = self._subsetting(glyphs)
        plan = hb.SubsetPlan(self._to_subset, wanted)
        return Subset(plan.execute().blob.data, dict(plan.old_to_new_glyph_mapping.items()))

    @cached_property
    def _to_subset(self) -> hb.Face:
        return hb.subset_preprocess(self._face)

    @staticmethod
    def _subsetting(glyphs: set[int]) -> hb.SubsetInput:
        wanted = hb.SubsetInput()
        wanted.glyph_set.update(glyphs)
        wanted.drop_table_tag_set.update(int.from_bytes(tag) for tag in LAYOUT_TABLES)
        wanted.flags = hb.SubsetFlags.NO_HINTING | hb.SubsetFlags.NO_PRUNE_UNICODE_RANGES
        return wanted
