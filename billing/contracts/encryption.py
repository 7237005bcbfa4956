import base64
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import models


def _cipher() -> Fernet:
    return _cipher_for(settings.ENCRYPTION_KEY)


@cache
def _cipher_for(key: str) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hashlib.sha256(key.encode()).digest()))


class EncryptedField(models.CharField[str, str]):
    """Text that the database holds only encrypted, and so cannot search."""

    def db_type(self, connection: Any) -> str:
        return "text"

    def get_prep_value(self, value: Any) -> Any:
        return _cipher().encrypt(value.encode()).decode() if value else value

    def from_db_value(self, value: str, expression: Any, connection: Any) -> str:
        try:
            return _cipher().decrypt(value).decode() if value else value
        except InvalidToken:
            raise ImproperlyConfigured(
                "ENCRYPTION_KEY is not the key that the account numbers were stored with."
            ) from None


def seal(values: Mapping[str, str]) -> str:
    """For a secret that is kept outside an `EncryptedField`, as between two pages of a form."""
    return _cipher().encrypt(json.dumps(values).encode()).decode()


def unseal(sealed: str) -> dict[str, str]:
    """Empty if it is not ours."""
    try:
        return dict(json.loads(_cipher().decrypt(sealed.encode())))
    except (InvalidToken, ValueError, TypeError):
        return {}
