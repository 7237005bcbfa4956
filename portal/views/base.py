"""What the signed-in pages share. Another customer's record is simply not found."""

import logging
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.db.models import OuterRef, Subquery
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from accounts.access import customer_ids, customers_of, invoices_of
from accounts.models import User
from accounts.procedures.models import ENDINGS, Procedure
from billing.contracts.models import Contract
from billing.documents.archive import DamagedPdfError
from billing.documents.typesetting.fonts import MissingFontsError
from billing.issuing.certificates.models import Certificate
from billing.toolkit.lookups import Ids

logger = logging.getLogger(__name__)

View = Callable[..., HttpResponseBase]
LAST_CONTRACT = "contract"


def _signed_in(*methods: str) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def with_user(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
            try:
                return view(request, request.user, **kwargs)
            except (DamagedPdfError, MissingFontsError) as error:
                logger.error("%s", error)
                return render(request, "portal/pdf_unavailable.html", status=503)

        return login_required(require_http_methods(list(methods))(never_cache(with_user)))

    return decorate


customer_page = _signed_in("GET", "HEAD")
customer_form = _signed_in("GET", "HEAD", "POST")
customer_action = _signed_in("POST")


def own_contracts(user: User) -> list[Contract]:
    """Running ones first. Like the customers, they are looked up once a request."""
    if not hasattr(user, "known_contracts"):
        contracts = _with_planned_ends(customer_ids(user))
        user.known_contracts = sorted(contracts, key=lambda each: (each.is_over, each.pk))
    return user.known_contracts


def _with_planned_ends(customers: Ids) -> Iterable[Contract]:
    """Each with the day of any `planned_end`."""
    endings = Procedure.objects.filter(
        contract=OuterRef("pk"), kind__in=ENDINGS, status=Procedure.Status.SCHEDULED
    )
    own = Contract.objects.filter(customer__among=customers).select_related("customer")
    return own.annotate(planned_end=Subquery(endings.order_by("pk").values("effective_on")[:1]))


def chosen_contract(
    request: HttpRequest, contracts: list[Contract], contract_id: str | None
) -> Contract | None:
    """The one in the address, or else the one last looked at, or else the first."""
    by_id = {str(contract.pk): contract for contract in contracts}
    if contract_id is None:
        return by_id.get(request.session.get(LAST_CONTRACT, ""), next(iter(contracts), None))
    if contract_id not in by_id:
        raise Http404
    if len(contracts) > 1 and request.session.get(LAST_CONTRACT) != contract_id:
        request.session[LAST_CONTRACT] = contract_id
    return by_id[contract_id]


def about_a_contract(view: View) -> View:
    @wraps(view)
    def with_contract(
        request: HttpRequest, user: User, contract_id: str | None = None, **kwargs: Any
    ) -> HttpResponseBase:
        if contract := chosen_contract(request, own_contracts(user), contract_id):
            return view(request, user, contract, **kwargs)
        years = invoices_of(user).values_list("contract", "issued_on__year").distinct()
        former = {  # what is left to someone whose contract has passed to a new holder
            "years": years.order_by("-issued_on__year", "contract"),
            "certificates": Certificate.objects.filter(customer__in=customers_of(user)).order_by(
                "-pk"
            ),
        }
        return render(request, "portal/no_contract.html", former)

    return with_contract
