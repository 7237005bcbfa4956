"""The editions that come with Tanebi. `migrate` stores them."""

import logging
from functools import cache
from importlib.resources import files

from billing.rules.catalogue import parse_edition
from billing.rules.edition import Edition
from billing.tariffs.models import TariffEdition

logger = logging.getLogger(__name__)
FOLDER = files("billing.rules") / "editions"


def shipped_parts() -> dict[str, str]:
    parts = (FOLDER / "parts").iterdir()
    return {part.name.removesuffix(".toml"): part.read_text("utf-8") for part in parts}


@cache
def shipped_editions() -> tuple[Edition, ...]:
    parts = shipped_parts()
    paths = sorted((p for p in FOLDER.iterdir() if p.name.endswith(".toml")), key=str)
    return tuple(parse_edition(path.name, path.read_text("utf-8"), parts) for path in paths)


def store_shipped_editions(using: str) -> None:
    for edition in shipped_editions():
        content = edition.model_dump(mode="json")
        stored, _created = TariffEdition.objects.using(using).get_or_create(
            plan=edition.plan, starts_on=edition.starts_on, defaults={"content": content}
        )
        if Edition.model_validate(stored.content) == edition:
            continue
        if stored.has_billed():
            logger.warning("%s has billed, so the changes to its file are not applied.", stored)
        else:
            stored.content = content
            stored.save(using=using)
