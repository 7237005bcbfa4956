"""The operator's colour and logo, kept fit to read and light to load."""

import base64
import re
from io import BytesIO
from typing import IO

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _
from PIL import Image

DEFAULT_COLOUR = "#1f4f82"
# The darkest light background and the lightest dark one, in static/portal/site.css.
LIGHT_GROUND, DARK_GROUND = "#e8ebf0", "#2a3038"
LEAST_CONTRAST = 4.5  # WCAG AA
LOGO_PIXELS, LARGEST_UPLOAD_PIXELS = (240, 96), 4000 * 4000


def _channels(colour: str) -> list[int]:
    return [int(colour[start : start + 2], 16) for start in (1, 3, 5)]


def contrast(one: str, other: str) -> float:
    def luminance(colour: str) -> float:
        shares = (each / 255 for each in _channels(colour))
        linear = (s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares)
        return float(
            sum(
                weight * value
                for weight, value in zip((0.2126, 0.7152, 0.0722), linear, strict=True)
            )
        )

    low, high = sorted(map(luminance, (one, other)))
    return (high + 0.05) / (low + 0.05)


def validate_colour(colour: str) -> None:
    if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
        raise ValidationError(_("Write the colour like #1f4f82."))
    if contrast(colour, LIGHT_GROUND) < LEAST_CONTRAST:
        raise ValidationError(_("Text in this colour would be hard to read. Choose a darker one."))


def for_dark_mode(colour: str) -> str:
    """The colour with as much white as it needs to be read on a dark page."""
    tints = (
        "#" + "".join(f"{each + (255 - each) * white // 100:02x}" for each in _channels(colour))
        for white in range(0, 101, 5)
    )
    return next(tint for tint in tints if contrast(tint, DARK_GROUND) >= LEAST_CONTRAST + 1.5)


def logo_uri(upload: IO[bytes]) -> str:
    """A small PNG, redrawn so that nothing but pixels is kept of the file."""
    try:
        image = Image.open(upload, formats=("PNG", "JPEG"))
        if image.width * image.height > LARGEST_UPLOAD_PIXELS:
            raise ValueError
        small = image.convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise ValidationError(_("Upload a PNG or JPEG of up to 4,000 pixels a side.")) from error
    small.thumbnail(LOGO_PIXELS)
    small.quantize(128).save(content := BytesIO(), "PNG", optimize=True)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
