"""The editions that come with Tanebi. `migrate` stores them."""

import logging
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from billing.rules.catalogue import parse_edition
from billing.rules.edition import Edition
from billing.rules.sections.values import Section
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


def as_edition(content: Mapping[str, Any]) -> Edition:
    """A stored edition names every key that existed when it was stored, and never changes.

    It takes any newer key from the shipped edition on the same terms, which its articles tell.
    """
    alike = [e for e in shipped_editions() if e.articles.model_dump() == content["articles"]]
    own = [each for each in shipped_editions() if each.plan == content["plan"]]
    model = next(iter(own or alike), None)
    return Edition.model_validate(_with_newer_keys(content, model) if model else content)


def _with_newer_keys(content: Mapping[str, Any], shipped: Section) -> dict[str, Any]:
    whole = dict(content)
    for key, value in shipped:
        if key not in content:
            whole[key] = value
        elif isinstance(value, Section) and isinstance(content[key], dict):
            whole[key] = _with_newer_keys(content[key], value)
    return whole


def store_shipped_editions(using: str) -> None:
    for edition in shipped_editions():
        content = edition.model_dump(mode="json")
        stored, _created = TariffEdition.objects.using(using).get_or_create(
            plan=edition.plan, starts_on=edition.starts_on, defaults={"content": content}
        )
        if as_edition(stored.content) == edition:
            continue
        if stored.has_billed():
            logger.warning("%s has billed, so the changes to its file are not applied.", stored)
        else:
            stored.content = content
            stored.save(using=using)
