"""An application's answers in words, for the applicant to review and for staff to read."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.applying.models import VISIT_SLOTS, Answers, Premises
from accounts.questions import APPLIANCE_LABELS, STATEMENT_LABELS
from billing.contracts.models import METHOD_LABELS, Contract
from billing.documents.figures import postal


class Answer(NamedTuple):
    step: str
    label: str
    value: str


def summary(answers: Answers) -> list[Answer]:
    """Empty if the answers were erased with a lost key."""
    return [Answer(*row) for row in _rows(answers) if row[2]] if answers else []


def _rows(answers: Answers) -> Iterator[tuple[str, str, str]]:
    def day(name: str) -> str:
        return date_format(date.fromisoformat(answers[name])) if answers[name] else ""

    if answers.get("last_day"):
        yield "leaving", _("Last day at your present home"), day("last_day")
        elsewhere = answers["bill_address"]
        place = elsewhere and f"{postal(answers['bill_postal_code'])} {elsewhere}"
        yield "leaving", _("The last bill goes to"), place or _("Your new home")
    yield "site", _("Supply address"), f"{postal(answers['postal_code'])} {answers['address']}"
    yield "site", _("Supply point number"), answers["supply_point"] or _("We will look it up")
    yield (
        "site",
        _("Start"),
        f"{Contract.StartKind(answers['start_kind']).label} {day('move_in_on')}",
    )
    if slot := answers.get("visit_slot"):
        yield "site", _("Time of our visit"), str(VISIT_SLOTS[slot])
    yield "you", _("Name"), f"{answers['name']}（{answers['name_kana']}）"
    yield "you", _("Date of birth"), day("born_on")
    yield "you", _("Guardian who consents"), answers["guardian"] or ""
    yield "you", _("Phone"), answers["phone"]
    held = (
        f"{APPLIANCE_LABELS[n]} {f'{w} W' if w else ''}".strip()
        for n, w in answers["appliances"].items()
    )
    yield "home", _("Appliance"), " / ".join(held)
    if answers.get("premises") == Premises.HOME and not answers["has_more"]:
        yield "you", _("Special appliances or circumstances"), _("None")
    yield (
        "home",
        _("Also true"),
        " / ".join(str(STATEMENT_LABELS[name]) for name in answers["statements"]),
    )
    yield "plan", _("Plan"), answers["plan_name"]
    yield (
        "payment",
        _("Payment method"),
        f"{METHOD_LABELS[answers['method']]} {answers.get('masked', '')}",
    )
    yield "payment", _("Paper notice"), _("Wanted") if answers["paper_notice"] else ""
    yield "line", _("Mobile number"), answers.get("line_number", "")
