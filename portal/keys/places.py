"""Every column that holds something encrypted, and which key opens each value."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from cryptography.fernet import InvalidToken
from django.apps import apps
from django.db.models import QuerySet, TextField, Value
from django.db.models.functions import Cast

from billing.contracts.encryption import EncryptedField, cipher_for

BATCH_ROWS = 500
TOKEN_START = "gAAAAA"  # Fernet's version byte, and the zeros that its timestamp begins with
SECRET_FIELDS = ("account_number",)  # of any stored form
SEALED_IN_JSON = {
    ("accounts.Procedure", "typed"): SECRET_FIELDS,
    ("billing.Approval", "typed"): SECRET_FIELDS,
    ("billing.Job", "typed"): SECRET_FIELDS,
    ("mfa.Authenticator", "data"): ("secret", "seed", "migrated_codes"),
}
UNREADABLE = ""  # in place of a fingerprint


class Place(NamedTuple):
    model: Any
    column: str
    names: tuple[str, ...] = ()  # of the sealed members, if the column is a JSON object

    def tokens(self, stored: Any) -> list[str]:
        if not self.names:
            return [stored] if stored else []
        members = [stored.get(name, []) for name in self.names]
        texts = [text for each in members for text in ([each] if isinstance(each, str) else each)]
        return [text for text in texts if text.startswith(TOKEN_START)]

    def rows(self) -> QuerySet[Any]:
        """Each one's id, and the column as it is stored."""
        stored = self.column if self.names else Cast(self.column, TextField())
        rows: QuerySet[Any] = self.model._base_manager.order_by("pk").values_list("pk", stored)
        return rows

    def batches(self) -> Iterator[list[tuple[int, Any]]]:
        page = self.rows()
        while batch := [*page[:BATCH_ROWS]]:
            yield batch
            page = self.rows().filter(pk__gt=batch[-1][0])

    def replace(self, pk: int, stored: Any, new: dict[str, str]) -> None:
        """Store the row's column with each token in `new` exchanged for its value."""
        text = json.dumps(stored)
        for token, replacement in new.items():
            text = text.replace(token, replacement)
        value = json.loads(text) if self.names else Value(json.loads(text), TextField())
        self.model._base_manager.filter(pk=pk).update(**{self.column: value})


def places() -> list[Place]:
    fields = [
        Place(model, field.attname)
        for model in apps.get_models()
        for field in model._meta.local_fields
        if isinstance(field, EncryptedField)
    ]
    return fields + [
        Place(apps.get_model(label), column, names)
        for (label, column), names in SEALED_IN_JSON.items()
    ]


def stored_tokens() -> Iterator[str]:
    for place in places():
        for batch in place.batches():
            for _pk, stored in batch:
                yield from place.tokens(stored)


def opener(token: str, keys: dict[str, str]) -> str:
    """The fingerprint of the key that opens it."""
    for name, key in keys.items():
        with suppress(InvalidToken):
            cipher_for(key).extract_timestamp(token.encode())  # which verifies it
            return name
    return UNREADABLE


def count_by_key(tokens: Iterable[str], keys: dict[str, str]) -> Counter[str]:
    return Counter(opener(token, keys) for token in tokens)
