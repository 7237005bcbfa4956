"""What a login may see. Every customer page starts from `customer_ids`."""

from allauth.account.models import EmailAddress
from django.db.models import QuerySet

from accounts.models import User
from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.receivables.payments.balances import OpenInvoice, with_state


def customer_ids(user: User) -> list[int]:
    """Those that staff linked, and those whose invoices go to an address the user has verified.

    They are looked up once for a `User` object, which lasts one request.
    """
    if not hasattr(user, "known_customer_ids"):
        verified = EmailAddress.objects.filter(user=user, verified=True).values("email")
        by_address = Customer.objects.filter(email__in=verified).values_list("pk", flat=True)
        linked = User.customers.through.objects.filter(user=user).values_list("customer")
        user.known_customer_ids = list(by_address.union(linked))
    return user.known_customer_ids


def customers_of(user: User) -> QuerySet[Customer]:
    return Customer.objects.filter(pk__among=customer_ids(user))


def contracts_of(user: User) -> QuerySet[Contract]:
    return Contract.objects.filter(customer__among=customer_ids(user))


def invoices_of(user: User) -> QuerySet[Invoice]:
    return Invoice.objects.filter(customer__among=customer_ids(user))


def bills_of(user: User) -> QuerySet[OpenInvoice]:
    """The invoices, each with its state."""
    return with_state().filter(customer__among=customer_ids(user))
