"""The part of the surface that a release's docs show. Only that is recorded, and so promised.

The docs promise each column's Japanese headings, each command's output and the edition format
as wholes, so those are kept whole.
"""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
CODE = re.compile(r"```.*?```|`[^`]+`", re.DOTALL)
MODULE = re.compile(r"billing(\.\w+)+")  # whose parts would pass for attributes


def only(surface):
    pages = (ROOT / "README.md", *ROOT.glob("docs/*.md"))
    docs = "\n".join(page.read_text("utf-8") for page in pages)
    code, kept = MODULE.sub("", "\n".join(CODE.findall(docs))), {}
    for path, traits in sorted(surface.items()):
        if len(path) == 1 or (path[:-1] in kept and re.search(_mention(path, surface), code)):
            kept[path] = traits
    return kept


def _mention(path, surface):
    """The pattern that the docs' code must have. An empty one always fits."""
    match path:
        case ("routes", "/accounts/login/" | "/accounts/signup/" | "/accounts/password/reset/"):
            return "`/accounts/…`"  # of all those, the ones that letters and mail name
        case ("routes", shape):
            address = re.escape(shape).replace(r"\*", "[A-Z]+")
            return rf"(`|example\.com){address}[`?]"
        case (*_, name) if name.startswith("("):  # an argument, without which nothing can be called
            return ""
        case ("python", module, owner, name):
            is_field = ("python", module, owner, f"({name})") in surface
            return "" if is_field or name.isupper() else rf"\.{name}\b"
        case ("commands", "quote", flag):  # "Every column is also a flag"
            return f"{flag}|`{flag[2:].replace('-', '_')}`"
        case ("commands", *_, name) | ("settings", _, name):
            return rf"(?<![\w-]){re.escape(name)}(?![\w-])"
    return ""
