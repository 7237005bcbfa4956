"""d account, through OpenID Connect. allauth sends no nonce, so these add one and check it."""

import logging
import secrets
from typing import Any

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.internal import statekit
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.crypto import constant_time_compare
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _
from requests import RequestException

logger = logging.getLogger(__name__)


class NonceProvider(OpenIDConnectProvider):  # type: ignore[misc]
    package = OpenIDConnectProvider.get_package()  # where allauth finds its URLs

    def get_redirect_from_request_kwargs(self, request: HttpRequest) -> Any:
        kwargs = super().get_redirect_from_request_kwargs(request)
        kwargs["nonce"] = kwargs["auth_params"]["nonce"] = secrets.token_urlsafe(24)
        return kwargs  # allauth keeps what it does not know with the login's state


class SocialAdapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        sent = sociallogin.state.get("nonce")
        returned = sociallogin.account.extra_data.get("id_token", {}).get("nonce")
        if not (sent and returned and constant_time_compare(sent, returned)):
            raise OAuth2Error("The ID token is not for this sign-in.")

    def on_authentication_error(self, request: HttpRequest, *args: Any, **facts: Any) -> None:
        if isinstance(facts.get("exception"), RequestException):
            state = facts["extra_context"].get("state", {})
            raise ImmediateHttpResponse(_try_later(request, state.get("next")))


class WhenItIsDown(MiddlewareMixin):
    """allauth asks d account for its addresses before each step, and catches no failure there."""

    def process_request(self, request: Any) -> None:
        """On the way back, allauth forgets where the user was going before it asks."""
        if request.path.startswith("/accounts/oidc/"):
            state = statekit.get_states(request).get(request.GET.get("state"), [{}])[0]
            request.going_to = request.GET.get("next") or state.get("next")

    def process_exception(self, request: Any, error: Exception) -> HttpResponse | None:
        if isinstance(error, RequestException) and hasattr(request, "going_to"):
            return _try_later(request, request.POST.get("next") or request.going_to)
        return None


def _try_later(request: HttpRequest, going_to: str | None) -> HttpResponse:
    logger.error("d account did not answer.")
    message = _(
        "d account is not answering. Try again shortly, or sign in with your e-mail address."
    )
    messages.error(request, message)
    return redirect_to_login(going_to or reverse("my:home"))
