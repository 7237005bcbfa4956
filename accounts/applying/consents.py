"""What an applicant must agree to. A version changes whenever its words or its edition do."""

import hashlib
from collections.abc import Iterator
from datetime import date
from html import unescape
from typing import NamedTuple

from django.template.loader import render_to_string
from django.utils import translation
from django.utils.html import strip_tags
from django.utils.translation import gettext as _

from billing.contracts.company.models import Company
from billing.documents.contract import key_facts
from billing.rules.edition import Edition


class Topic(NamedTuple):
    name: str
    label: str
    url: str = ""
    detail: str = ""
    version: str = ""

    @property
    def text(self) -> str:
        return "\n".join(filter(None, (self.label, self.url, self.detail)))


def topics(edition: Edition, option: str, day: date) -> list[Topic]:
    with translation.override("ja"):  # so that a version is the same in either language
        digests = [
            hashlib.sha256(t.text.encode()).hexdigest() for t in _topics(edition, option, day)
        ]
    return [
        topic._replace(version=f"{edition.plan} {edition.starts_on} {digest[:12]}")
        for topic, digest in zip(_topics(edition, option, day), digests, strict=True)
    ]


def _topics(edition: Edition, option: str, day: date) -> Iterator[Topic]:
    company = Company.current()
    html = render_to_string("billing/key_facts.html", key_facts(edition, option, day))
    facts = " ".join(unescape(strip_tags(html.replace("<", " <"))).split())
    yield Topic("key_facts", _("I have read the key facts above."), detail=facts)
    yield Topic(
        "terms", _("I agree to the supply terms and the network's terms."), company.terms_url
    )
    yield Topic(
        "privacy",
        _("My details may be shared with the gas retailer and the network operator."),
        company.privacy_url,
    )
    yield Topic("documents", _("Contract documents and notices may be sent to me electronically."))
    yield Topic(
        "no_antisocial",
        _("I am not, and have no ties to, an organised crime group or other anti-social force."),
    )
