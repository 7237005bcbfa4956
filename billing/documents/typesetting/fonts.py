"""Without its fonts a page comes out as boxes, and an invoice's PDF is never made again."""

import subprocess
from functools import cache

from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError

PACKAGES = {"BIZ UDPGothic": "fonts-morisawa-bizud-gothic", "IPAmjMincho": "fonts-ipamj-mincho"}


class MissingFontsError(BillingError):
    pass


@cache
def require_fonts() -> None:
    try:
        listed = subprocess.run(["fc-list", ":", "family"], capture_output=True, check=False)
        missing = [
            name for family, name in PACKAGES.items() if family.encode() not in listed.stdout
        ]
    except FileNotFoundError:
        missing = ["fontconfig"]
    if missing:
        message = _(
            "This machine lacks the Japanese fonts, so it makes no PDFs. "
            "Install %(packages)s, or run deploy/install-system-packages."
        )
        raise MissingFontsError(message, packages=", ".join(missing))
