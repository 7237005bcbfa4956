"""Quoting a certificate, and issuing it with its fee."""

import secrets
from dataclasses import dataclass
from datetime import date
from uuid import UUID

import segno
from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.documents.archive import store_pdf
from billing.documents.delivery.notices import notify, send_soon
from billing.documents.letter import sheet_pdf
from billing.documents.unprintable import check_holder
from billing.invoicing.issuing import take_numbers
from billing.invoicing.loading import terms_of
from billing.invoicing.models import LineKind
from billing.issuing.certificates.models import Certificate
from billing.issuing.certificates.paid import PaidRow, paid_rows
from billing.issuing.one_offs import add_extra
from billing.rules.errors import BillingError
from billing.rules.invoicing.one_offs import stamp_duty

CERTIFICATE_COUNTER = "certificate"
TITLES: dict[str, str] = {
    Certificate.Kind.PAYMENT: "支払証明書",
    Certificate.Kind.CONTRACT: "契約事項証明書",
}


@dataclass(frozen=True)
class Order:
    contract: Contract
    kind: str
    by_post: bool = False
    since: date | None = None
    until: date | None = None


@dataclass(frozen=True)
class Quote:
    rows: list[PaidRow]
    costs: dict[LineKind, int]

    @property
    def fee(self) -> int:
        return sum(self.costs.values())

    @property
    def amount(self) -> int:
        return sum(row.amount for row in self.rows)

    @property
    def tax(self) -> int:
        return sum(row.tax for row in self.rows)


def fees_of(contract: Contract, day: date) -> dict[str, int]:
    """By kind of certificate, tax included."""
    edition = terms_of(contract).edition(day)
    return {kind: edition.with_tax(yen, day) for kind, yen in edition.certificate_fees}


def quote(order: Order, day: date) -> Quote:
    found = Quote([], {LineKind.CERTIFICATE_FEE: fees_of(order.contract, day)[order.kind]})
    if order.kind == Certificate.Kind.PAYMENT:
        found.rows.extend(paid_rows(order.contract, order.since or date.min, order.until or day))
        if found.amount <= 0:
            raise BillingError(_("No confirmed payment was made in this range. Choose another."))
    if order.by_post:  # a PDF needs no stamp
        found.costs[LineKind.POSTAGE] = Company.issuer().postage
        if duty := stamp_duty(found.amount - found.tax):
            found.costs[LineKind.STAMP_DUTY] = duty
    return found


@transaction.atomic
def issue(order: Order, key: UUID, agreed_fee: int, day: date) -> Certificate:
    """The same `key` again returns the first certificate, and charges nothing."""
    contract = order.contract
    lock_customers([contract.customer_id])
    if earlier := Certificate.objects.filter(order_key=key).first():
        if earlier.contract_id != contract.pk:
            raise BillingError(_("This order form has been used. Start again."))
        return earlier
    quoted, dossier = quote(order, day), terms_of(contract)
    if quoted.fee != agreed_fee:
        raise BillingError(_("The fee is now %(fee)s yen. Please check it again."), fee=quoted.fee)
    is_of_payments = order.kind == Certificate.Kind.PAYMENT
    certificate = Certificate(
        number=take_numbers(CERTIFICATE_COUNTER, 1)[0],
        contract=contract,
        customer=contract.customer,
        kind=order.kind,
        issued_on=day,
        holder=contract.customer.name,
        since=order.since if is_of_payments else None,
        until=order.until if is_of_payments else None,
        amount=quoted.amount if is_of_payments else None,
        by_post=order.by_post,
        fee=quoted.fee,
        stamp_duty=quoted.costs.get(LineKind.STAMP_DUTY, 0),
        order_key=key,
        token=secrets.token_urlsafe(16),
    )
    pdf = _render(certificate, quoted, dossier.edition(day).name)
    certificate.pdf = store_pdf(f"certificates/{day:%Y}/{certificate.file_name}", pdf)
    certificate.save()
    certificate.payments.set({row.payment_id for row in quoted.rows})
    title = TITLES[order.kind]
    names = {
        LineKind.CERTIFICATE_FEE: f"{title}発行手数料",
        LineKind.POSTAGE: "郵送料",
        LineKind.STAMP_DUTY: "印紙代",
    }
    for kind, yen in quoted.costs.items():
        if yen:
            add_extra(
                dossier,
                kind,
                f"{names[kind]}（{certificate}）",
                yen,
                day,
                certificate=certificate.number,
            )
    context = {"certificate": certificate, "title": title}
    send_soon(
        notify(
            contract, "certificate", day, context, enclosure=certificate.pdf, by_post=order.by_post
        )
    )
    return certificate


def _render(certificate: Certificate, quoted: Quote, plan_name: str) -> bytes:
    check_holder(certificate.contract, certificate.issued_on)
    url = f"{settings.SITE_URL}/verify/{certificate.token}/"
    context = {
        "certificate": certificate,
        "title": TITLES[certificate.kind],
        "contract": certificate.contract,
        "company": Company.issuer(),
        "quote": quoted,
        "plan_name": plan_name,
        "url": url,
        "qr_code": segno.make(url, error="m").svg_inline(omitsize=True, border=4),
    }
    return sheet_pdf("billing/certificate.html", context)
