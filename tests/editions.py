"""Editions of other companies, written as they would write them: with no shipped part."""

import re
import tomllib
from decimal import Decimal

import tomli_w

from billing.office.revisions.files import EXAMPLE

PLAN = "example-general"
LATE_PRICE = {"percent": 3, "early_days": 20}


def tables(text):
    """From "10/980/208.82, above/5500/178.94": up to m³, basic charge and unit rate."""
    rows = [each.split("/") for each in re.split(", *", text)]
    return [
        {"name": name, "basic": Decimal(basic), "unit_rate": Decimal(rate)}
        | ({} if limit == "above" else {"up_to": int(limit)})
        for name, (limit, basic, rate) in zip("ABCDE", rows, strict=False)
    ]


def edition_file(office, **keys):
    """The commented example with these keys in place of its own, and no late price unless given."""
    own = tomllib.loads(EXAMPLE.read_text(), parse_float=Decimal)
    own |= {"starts_on": own["tax"][0]["since"], "fuel": {"base_price": 0, "step": 0}}
    own["invoicing"] |= keys.pop("invoicing", {})
    del own["late_price"]
    edition = own | keys
    path = office.folder / f"{edition['plan']}.{edition['starts_on']}.toml"
    path.write_text(tomli_w.dumps(edition))
    return path


def publish(office, **keys):
    office.command("import_edition", edition_file(office, **keys))
