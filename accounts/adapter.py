import logging
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from anymail.exceptions import AnymailError
from django.contrib import messages
from django.core.exceptions import ImproperlyConfigured
from django.utils.translation import gettext_lazy as _

from billing.contracts.company.models import Company
from billing.contracts.encryption import seal, unseal
from billing.documents.delivery import services  # noqa: F401 (Anymail calls its receivers)
from billing.documents.delivery.layout import html_part
from billing.documents.delivery.replies import judge
from billing.toolkit.mail_addresses import for_sending

logger = logging.getLogger(__name__)

NOT_SENT = _(
    "We could not send the e-mail, as our mail service is down. What you entered is kept. "
    "Please ask for it again in a few minutes."
)
REFUSED = _("Mail to %(address)s was refused. Check its spelling, or use another.")


class AccountAdapter(DefaultAccountAdapter):  # type: ignore[misc]
    """Sends allauth's mail in the company's name."""

    def get_from_email(self) -> str:
        company = Company.stored()
        return company.sender if company else str(super().get_from_email())

    def format_email_subject(self, subject: str) -> str:
        return " ".join(subject.split())

    def render_mail(
        self, template_prefix: str, email: str, context: dict[str, Any], headers: Any = None
    ) -> Any:
        company = Company.stored() or Company(name="Tanebi")
        mail = super().render_mail(template_prefix, email, {**context, "company": company}, headers)
        mail.to = [*map(for_sending, mail.to)]
        mail.attach_alternative(html_part(mail.subject, mail.body, company), "text/html")
        mail.subject = " ".join(f"【{company.name}】{mail.subject}".split())
        return mail

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """If it fails, the sign-up goes on to the page where it can be asked for again."""
        try:
            super().send_mail(template_prefix, email, context)
        except (OSError, AnymailError, ImportError, ImproperlyConfigured) as error:
            logger.exception("A login's mail was not sent.")
            self.request.mail_failed = self.request.session["mail_failed"] = True
            message = REFUSED % {"address": email} if judge(error).is_final else NOT_SENT
            messages.error(self.request, message)
        else:
            getattr(self.request, "session", {}).pop("mail_failed", None)

    def add_message(
        self,
        request: Any,
        level: int,
        message_template: str | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        if getattr(request, "mail_failed", False) and "sent" in (message_template or ""):
            return
        if message_template != "account/messages/logged_in.txt":  # the page says so already
            super().add_message(request, level, message_template, *args, **kwargs)


class MfaAdapter(DefaultMFAAdapter):  # type: ignore[misc]
    """Keeps second-factor secrets encrypted, and names the company in authenticator apps."""

    def encrypt(self, text: str) -> str:
        return seal({"secret": text})

    def decrypt(self, encrypted_text: str) -> str:
        return unseal(encrypted_text)["secret"]

    def _get_site_name(self) -> str:
        company = Company.stored()
        return company.name if company else "Tanebi"
