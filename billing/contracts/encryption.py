"""What the database holds only encrypted. Any key that is held opens, and the current one seals."""

import base64
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.db import models

from billing.contracts.keys import current_key, keys_in, listed_keys, missing_key
from billing.toolkit.fields import PlainInMigrations


@cache
def cipher_for(key: str) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hashlib.sha256(key.encode()).digest()))


@cache
def _ciphers(listed: str) -> MultiFernet:
    if not (keys := keys_in(listed)):
        raise InvalidToken
    return MultiFernet([*map(cipher_for, keys.values())])


def encrypt(text: str) -> str:
    return cipher_for(current_key()).encrypt(text.encode()).decode()


def decrypt(token: str) -> str:
    try:
        return _ciphers(listed_keys()).decrypt(token.encode()).decode()
    except InvalidToken:
        raise missing_key("A stored value cannot be opened.") from None


class EncryptedField(PlainInMigrations, models.CharField[str, str]):
    """Text that the database holds only encrypted, and so cannot search."""

    stored_as = "TextField"

    def db_type(self, connection: Any) -> str:
        return "text"

    def get_prep_value(self, value: Any) -> Any:
        return encrypt(value) if value else value

    def from_db_value(self, value: str, expression: Any, connection: Any) -> str:
        return decrypt(value) if value else value


def seal(values: Mapping[str, str]) -> str:
    """For a secret outside an `EncryptedField`. `portal.keys.places` lists those stored."""
    return encrypt(json.dumps(values))


def unseal(sealed: str) -> dict[str, str]:
    """Empty if it is not ours."""
    try:
        return dict(json.loads(_ciphers(listed_keys()).decrypt(sealed.encode())))
    except (InvalidToken, ValueError, TypeError):
        return {}


class SigningKey(models.Model):
    """Signs the codes and links that customers keep, so that they outlast `SECRET_KEY`."""

    secret = EncryptedField(max_length=64)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.pk)


def signing_keys() -> tuple[str, str]:
    """The one to sign with, and one that signed what was sent before the database had its own."""
    return SigningKey.objects.get().secret, settings.SECRET_KEY
