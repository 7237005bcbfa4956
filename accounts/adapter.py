from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from django.conf import settings

from billing.company.models import Company
from billing.contracts.encryption import seal, unseal


class AccountAdapter(DefaultAccountAdapter):  # type: ignore[misc]
    """Sends allauth's mail in the company's name."""

    def get_from_email(self) -> str:
        company = Company.objects.first()
        return company.sender if company else str(super().get_from_email())

    def format_email_subject(self, subject: str) -> str:
        company = Company.objects.first()
        return " ".join(f"【{company.name}】{subject}".split()) if company else subject

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        if company := Company.objects.first():
            site = {"name": company.name, "domain": urlsplit(settings.SITE_URL).netloc}
            context = {**context, "current_site": site}
        super().send_mail(template_prefix, email, context)


class MfaAdapter(DefaultMFAAdapter):  # type: ignore[misc]
    """Keeps second-factor secrets encrypted, and names the company in authenticator apps."""

    def encrypt(self, text: str) -> str:
        return seal({"secret": text})

    def decrypt(self, encrypted_text: str) -> str:
        return unseal(encrypted_text)["secret"]

    def _get_site_name(self) -> str:
        company = Company.objects.first()
        return company.name if company else "Tanebi"
