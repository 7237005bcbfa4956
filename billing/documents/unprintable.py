"""Finding what no font can print in a name or address, and telling staff."""

import re
from datetime import date
from functools import lru_cache

from django.utils.html import format_html
from django.utils.translation import gettext_noop as _

from billing.contracts.models import Contract
from billing.documents.typesetting.fonts import CHARACTER
from billing.invoicing.models import Invoice
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.rules.errors import BillingError


def unprintable(text: str) -> str:
    """Return the characters that would print as 〓, or in another form than their selector's."""
    if _is_common(text):
        return ""
    try:
        return _tried("".join(each for each in CHARACTER.findall(text) if not _is_common(each)))
    except BillingError:
        return ""  # a web server without the fonts cannot tell


def _is_common(text: str) -> bool:
    """The main font has all of Shift JIS, but for the codes left to private use."""
    kept = text.encode("cp932", "ignore").decode("cp932")
    return len(kept) == len(text) and not re.search("[\ue000-\uf8ff]", text)


@lru_cache(1000)
def _tried(characters: str) -> str:
    from billing.documents.typesetting.whole import typeset

    return typeset(format_html('<html lang="ja"><p>{}', characters)).unprintable


def report_on_invoice(invoice: Invoice, characters: str) -> None:
    message = _(
        "No font has %(characters)s, so invoice %(number)s shows 〓 or the usual form "
        "in its place. Respell the name or address."
    )
    values = {"characters": _named(characters), "number": invoice}
    report(invoice.contract_id, Hold.Reason.UNPRINTABLE, invoice.issued_on, message, **values)


def check_holder(contract: Contract, day: date) -> None:
    """Tell staff if a paper about this contract cannot name its holder or its address."""
    customer = contract.customer
    check_text(customer.pk, f"{customer.name} {customer.address} {contract.address}", day)


def check_text(customer_id: int, text: str, day: date) -> None:
    """Tell staff if this text on a customer's paper cannot be printed, unless they know."""
    if not (characters := unprintable(text)):
        return
    contract = Contract.objects.filter(customer=customer_id).order_by("pk").last()
    known = Hold.objects.filter(reason=Hold.Reason.UNPRINTABLE, resolved_on=None)
    if contract and not known.filter(contract__customer=customer_id).exists():
        message = _(
            "No font has %(characters)s, so our papers show 〓 or the usual form in its place. "
            "Respell the name or address."
        )
        report(contract.pk, Hold.Reason.UNPRINTABLE, day, message, characters=_named(characters))


def _named(characters: str) -> str:
    return ", ".join(
        f"{each} ({' '.join(f'U+{ord(code):04X}' for code in each)})"
        for each in CHARACTER.findall(characters)
    )
