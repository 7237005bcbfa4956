"""d account, through OpenID Connect. allauth sends no nonce, so these add one and check it."""

import secrets
from typing import Any

from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from django.http import HttpRequest
from django.utils.crypto import constant_time_compare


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
