"""From basic and volumetric charges to whole yen: the discount, and the ways to total."""

from datetime import date
from decimal import Decimal

from billing.rules.basics.rounding import cut_to_yen, round_to_yen, round_up_to_yen
from billing.rules.basics.tax import tax_factor
from billing.rules.edition import Discount, Edition
from billing.rules.steps import Rounding, Trace


def discount_in_yen(
    discount: Discount,
    subtotal: int,
    at_base_rates: Decimal,
    usage: int,
    *,
    winter: bool,
    trace: Trace,
) -> int:
    article = trace.articles.discount
    if discount.yen:
        yen = min(discount.yen, subtotal)
        trace.add("fixed_discount", yen, article, name=discount.name)
        return yen
    rate = (winter and discount.winter_rate) or discount.rate
    if rate is None or usage == 0:
        return 0
    base, goes_up = at_base_rates if rate.on == "base_rates" else subtotal, rate.rounding == "up"
    cap: dict[str, int] = {} if rate.cap is None else {"cap": rate.cap}
    exact = base * rate.percent / 100
    yen = min(round_up_to_yen(exact) if goes_up else cut_to_yen(exact), subtotal, *cap.values())
    trace.add(
        "percent_discount",
        yen,
        article,
        Rounding.UP_TO_YEN if goes_up else Rounding.CUT_TO_YEN,
        name=discount.name,
        subtotal=base,
        percent=rate.percent,
        **cap,
    )
    return yen


def total(
    edition: Edition, day: date, basic: Decimal, volumetric: Decimal, discount: int, trace: Trace
) -> int:
    if edition.totalling == "tax_excluded":
        return _total_net_of_tax(basic, volumetric, discount, edition.tax_percent(day), trace)
    yen = cut_to_yen(basic + volumetric) - discount
    trace.add(
        "net_total" if edition.has_net_prices else "total",
        yen,
        trace.articles.total,
        Rounding.CUT_TO_YEN,
        basic=basic,
        volumetric=volumetric,
        discount=discount,
    )
    return _add_tax(yen, edition.tax_percent(day), trace) if edition.has_net_prices else yen


def _total_net_of_tax(
    basic: Decimal, volumetric: Decimal, discount: int, percent: int, trace: Trace
) -> int:
    """Take the tax out of each part (割戻し), net the parts, and put the tax back once."""
    article, factor = trace.articles.total, tax_factor(percent)

    def without_tax(rule: str, gross: Decimal | int) -> int:
        yen = round_to_yen(gross / factor)
        trace.add(rule, yen, article, Rounding.ROUND_TO_YEN, gross=gross, tax_factor=factor)
        return yen

    net = without_tax("net_basic", basic) + without_tax("net_volumetric", volumetric)
    if discount:
        net -= without_tax("net_discount", discount)
    return _add_tax(net, percent, trace)


def _add_tax(net: int, percent: int, trace: Trace) -> int:
    article, tax = trace.articles.total, cut_to_yen(Decimal(net * percent) / 100)
    trace.add("tax_added", tax, article, Rounding.CUT_TO_YEN, net=net, percent=percent)
    trace.add("total_with_tax", net + tax, article, net=net, tax=tax)
    return net + tax
