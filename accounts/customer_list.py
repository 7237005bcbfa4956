"""Every customer as a file, with whether they can sign in."""

from datetime import date

from allauth.account.models import EmailAddress
from django.db.models import BooleanField, Exists, ExpressionWrapper, F, OuterRef, Q

from accounts.models import User
from billing.contracts.columns import COLUMNS
from billing.contracts.models import Customer
from billing.toolkit.tables import cells
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.listing import Listing

HEADINGS = (
    *("customer_number", "name", "name_kana", "email", "phone"),
    *("billing_name", "billing_postal_code", "billing_address", "language", "has_login"),
)
OWN_COLUMNS = (
    Column("language", cells.Choice({"ja": "ja 日本語", "en": "en 英語"}), "言語"),
    Column("has_login", cells.yes_or_no, "ログインあり"),
)


def has_login() -> Q:
    """For a query of customers."""
    verified = EmailAddress.objects.filter(email=OuterRef("email"), verified=True)
    linked = User.customers.through.objects.filter(customer=OuterRef("pk"))
    return Q(Exists(verified)) | Q(Exists(linked))


def customer_list(day: date) -> Listing:
    customers = Customer.objects.annotate(
        has_login=ExpressionWrapper(has_login(), BooleanField()),
        customer_number=F("number"),
        billing_postal_code=F("postal_code"),
        billing_address=F("address"),
    )
    rows = customers.order_by("number").values_list(*HEADINGS).iterator()
    records = (dict(zip(HEADINGS, row, strict=True)) for row in rows)
    return Listing(HEADINGS, records, (*COLUMNS, *OWN_COLUMNS))
