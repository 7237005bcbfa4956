from typing import Any

from allauth.account.views import PasswordResetView
from django.http import HttpResponse


class PasswordReset(PasswordResetView):  # type: ignore[misc]
    """Stays on its form, with what was typed, if the mail could not be sent."""

    def form_valid(self, form: Any) -> HttpResponse:
        sent: HttpResponse = super().form_valid(form)
        return self.form_invalid(form) if getattr(self.request, "mail_failed", False) else sent
