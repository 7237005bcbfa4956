from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter

from billing.contracts.company.models import Company
from billing.contracts.encryption import seal, unseal
from billing.documents.delivery.layout import html_part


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
        mail.attach_alternative(html_part(mail.subject, mail.body, company), "text/html")
        mail.subject = " ".join(f"【{company.name}】{mail.subject}".split())
        return mail

    def add_message(
        self,
        request: Any,
        level: int,
        message_template: str | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> None:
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
