"""Environment variables, and the company's settings.

A newly required variable needs no trait: the walk sets almost none, and would not start.
"""

import re
from pathlib import Path

import portal
from billing.models import Company

# From the source, since some are read only when another is set.
READ = re.compile(r"""\benv(?:\.\w+)?\(\s*"([A-Z][A-Z_0-9]*)\"""")


def entries():
    for source in Path(portal.__file__).parent.rglob("*.py"):
        for name in READ.findall(source.read_text("utf-8")):
            yield ("environment", name), ()
    for field in Company._meta.concrete_fields:
        if not field.primary_key:
            is_required = field.editable and not (field.blank or field.has_default())
            yield ("company", field.name), [is_required and "required"]
