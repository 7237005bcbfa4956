"""Sentences about an invoice that its PDF, its mail and its page share."""

from datetime import date

from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.figures import figure
from billing.invoicing.late_prices import TwoPrices, as_issued
from billing.invoicing.models import Extra, Invoice, LineKind
from billing.rules.sections.payment_terms import Method

BY_METHOD: dict[str, str] = {
    Method.SLIP: gettext_noop("Please pay with the slip."),
    Method.DEBIT: gettext_noop("It is taken from your registered bank account."),
    Method.CARD: gettext_noop("It is charged to your registered card."),
    Method.CARRIER: gettext_noop("It is collected together with your mobile bill."),
}
PIPE_COSTS = {
    "estimate": gettext_noop("Before tax: estimate %(yen)s"),
    "extras": gettext_noop("+ related work %(yen)s"),
    "own_materials": gettext_noop("− your materials %(yen)s"),
    "materials_check": gettext_noop("+ inspecting them %(yen)s"),
    "company_share": gettext_noop("(after tax, we bear %(yen)s)"),
}


def how_to_pay(invoice: Invoice) -> str:
    details = invoice.details
    if invoice.to_pay < 0:
        return _("This amount is set against anything unpaid, or against your next bills.")
    if details.get("reinstates"):
        message = _(
            "This cancels an earlier credit. The amount is part of invoice %(number)s again."
        )
        return message % {"number": invoice.corrects}
    if not (invoice.to_pay or getattr(invoice, "left", 0)):
        return _("There is nothing to pay.")
    if others := details.get("goes_with"):
        return _("It is on one slip with invoice %(numbers)s.") % {"numbers": ", ".join(others)}
    if invoice.collected_with:
        message = _("It is collected together with another bill (%(bill)s).")
        return message % {"bill": invoice.collected_with}
    if invoice.payment_method == Method.SLIP and invoice.due_on < invoice.issued_on:
        return _("We are sorry that this bill is late. Please pay with the slip when it arrives.")
    if invoice.payment_method == Method.SLIP and "statement" in details:
        return _("Please pay with the one slip for all your sites.")
    return _(BY_METHOD[invoice.payment_method])


def two_prices(prices: TwoPrices | None) -> str:
    if prices is None:
        return ""
    message = _(
        "The early price is %(early)s, if you pay by %(day)s. After that the late price is "
        "%(late)s: you still pay %(early)s, and %(surcharge)s joins a later bill."
    )
    if prices.is_past:
        message = _(
            "The early period ended on %(day)s, so the late price is %(late)s: "
            "you still pay %(early)s, and %(surcharge)s joins a later bill."
        )
    amounts = {name: _yen(getattr(prices, name)) for name in ("early", "late", "surcharge")}
    return message % {"day": date_format(prices.early_until), **amounts}


def late_price(invoice: Invoice) -> str:
    """As it was issued. Empty unless its terms have a late price."""
    words = two_prices(as_issued([invoice]))
    if words and (invoice.payment_method != Method.SLIP or invoice.collected_with):
        words = _("It counts as early if it is paid when we collect it.") + " " + words
    return words


def extra_working(extra: Extra | None) -> str:
    """How late interest, a surcharge or work on pipes comes to its amount. Empty for the rest."""
    if extra and extra.kind == LineKind.PIPE_WORK:
        costs = ((words, extra.details.get(name)) for name, words in PIPE_COSTS.items())
        return " ".join(_(words) % {"yen": _yen(cost)} for words, cost in costs if cost)
    if extra is None or extra.kind not in (LineKind.LATE_INTEREST, LineKind.LATE_SURCHARGE):
        return ""
    working, sentences = extra.details, []
    if working.get("paid_late"):
        message = _("Paid on %(paid)s, early until %(until)s: late price %(late)s − %(gas)s")
        gas, until = working["paid_late"], date.fromisoformat(working["early_until"])
        late = gas + extra.amount + working["billed_before"]
        days = {"paid": slashed(extra.day), "until": slashed(until)}
        sentences.append(message % {"gas": _yen(gas), "late": _yen(late), **days})
    if working.get("days"):
        rate = _("%(principal)s net of tax × %(percent)s%% a year, for %(days)s days")
        if working["per"] == "day":
            rate = _("%(principal)s net of tax × %(percent)s%% a day × %(days)s days")
        first, last = (date.fromisoformat(working[name]) for name in ("first_day", "last_day"))
        sentences.append(rate % {**working, "principal": _yen(working["principal"])})
        sentences.append(f"({slashed(first)}–{slashed(last)})")
    if billed := working.get("billed_before"):
        sentences.append(_("Less %(billed)s billed earlier") % {"billed": _yen(billed)})
    return " ".join(sentences)


def slashed(day: date) -> str:
    return f"{day.year}/{day.month}/{day.day}"


def _yen(amount: int) -> str:
    return _("%(figure)s yen") % {"figure": figure(amount)}
