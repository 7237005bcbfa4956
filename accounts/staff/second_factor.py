"""Staff enter the admin only in a session that has shown a second factor."""

from allauth.account.authentication import get_authentication_records
from allauth.mfa.models import Authenticator
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _

FACTORS = ("totp", "webauthn")


def has_shown_second_factor(request: HttpRequest) -> bool:
    if settings.DEMO:
        return True
    has_shown = any(
        each["method"] == "mfa" for each in get_authentication_records(request, request.user)
    )
    return (
        has_shown and Authenticator.objects.filter(user=request.user.pk, type__in=FACTORS).exists()
    )


def way_in(request: HttpRequest) -> HttpResponse:
    """The next step towards the admin page that was asked for."""
    wanted = request.GET.get("next", "")
    if not url_has_allowed_host_and_scheme(wanted, allowed_hosts=None):
        wanted = reverse("admin:index")
    if not request.user.is_authenticated:
        return redirect_to_login(wanted)
    if not request.user.is_staff:
        raise PermissionDenied
    if has_shown_second_factor(request):
        return redirect(wanted)
    if is_mfa_enabled(request.user, ["totp"]):
        return redirect_to_login(wanted, "mfa_reauthenticate")
    if is_mfa_enabled(request.user, ["webauthn"]):
        return redirect_to_login(wanted, "mfa_reauthenticate_webauthn")
    messages.info(
        request, _("Staff need a second factor. Add one here, then open the admin again.")
    )
    return redirect("mfa_index")
