"""What a login may see. Every customer page starts from one of these querysets."""

from allauth.account.models import EmailAddress
from django.db.models import QuerySet

from accounts.models import User
from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice


def customers_of(user: User) -> QuerySet[Customer]:
    """Those that staff linked, and those whose invoices go to an address the user has verified."""
    verified = EmailAddress.objects.filter(user=user, verified=True).values("email")
    by_address = Customer.objects.filter(email__in=verified).values("pk")
    return Customer.objects.filter(pk__in=by_address.union(user.customers.values("pk")))


def contracts_of(user: User) -> QuerySet[Contract]:
    return Contract.objects.filter(customer__in=customers_of(user))


def invoices_of(user: User) -> QuerySet[Invoice]:
    return Invoice.objects.filter(customer__in=customers_of(user))
