"""The keys that this process holds, and those that the database needs."""

import hmac
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import DatabaseError, models
from django.db.models import Q
from django.utils.translation import gettext_noop

ERASED = gettext_noop(
    "An account number in %(batch)s was erased with its lost key, so the file cannot be made."
)


class NeededKey(models.Model):
    """Something may be encrypted with this key. All that is new uses the current one."""

    fingerprint = models.CharField(max_length=16, unique=True)
    is_current = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                fields=["is_current"], condition=Q(is_current=True), name="one_current_key"
            )
        ]

    def __str__(self) -> str:
        return self.fingerprint


class MissingKeyError(ImproperlyConfigured):
    """No `BillingError`, which a run would take for the fault of one contract."""


_current = ""  # its fingerprint, as the database last gave it
_used: ContextVar[set[str]] = ContextVar("used")  # by the work in hand


def fingerprint(key: str) -> str:
    """Not the key's SHA-256, as that is what the cipher itself is keyed with."""
    return hmac.new(key.encode(), b"fingerprint", "sha256").hexdigest()[:16]


def listed_keys() -> str:
    """As they were written, in the environment or else in the key file."""
    return str(settings.ENCRYPTION_KEY) or _read(settings.ENCRYPTION_KEY_FILE)


@cache
def _read(path: Path) -> str:
    return path.read_text() if path.exists() else ""


def reread_keys() -> None:
    _read.cache_clear()


@cache
def keys_in(listed: str) -> dict[str, str]:
    """By fingerprint, newest first."""
    parts = listed.split(",")
    # Data may rest on one key that has commas or spaces of its own. It can only be the oldest.
    tails = [",".join(parts[start:]) for start in range(len(parts))]
    keys = [*map(str.strip, parts + tails), *tails]
    return {fingerprint(key): key for key in keys if key.strip(", \r\n")}


def held_keys() -> dict[str, str]:
    return keys_in(listed_keys())


def missing_key(cause: str) -> MissingKeyError:
    path = settings.ENCRYPTION_KEY_FILE
    if settings.ENCRYPTION_KEY:
        held = "ENCRYPTION_KEY is not the key that the data was stored with"
    elif held_keys():
        held = f"ENCRYPTION_KEY is not set, and {path} is not the key that the data was stored with"
    else:
        held = f"ENCRYPTION_KEY is not set, and there is no encryption key in {path}"
    return MissingKeyError(
        f"{held}. {cause} Put the key back, or list several with commas between them. "
        "If it is lost for good, run `reencrypt`, which says how to go on."
    )


def require_keys() -> None:
    """Raise `MissingKeyError` unless this process can open all that the database holds."""
    global _current
    reread_keys()
    needed = dict(NeededKey.objects.values_list("fingerprint", "is_current"))
    if not any(needed.values()):
        raise MissingKeyError(
            "The database has not confirmed its keys. Run `migrate` with its ENCRYPTION_KEY."
        )
    if missing := sorted(needed.keys() - held_keys().keys()):
        raise missing_key(f"The database needs the key with the fingerprint {', '.join(missing)}.")
    _current = next(name for name, is_current in needed.items() if is_current)


def current_key() -> str:
    if _current not in held_keys():
        require_keys()
    _used.get(set()).add(name := _current)
    return held_keys()[name]


@contextmanager
def keys_in_hand() -> Iterator[None]:
    """Around each command, request and task. A database that is down is left for it to meet."""
    with suppress(DatabaseError):
        require_keys()
    outer = _used.set(used := set[str]())
    try:
        yield
    finally:
        _used.reset(outer)
        for name in used:  # `reencrypt` may have let it go while this work was using it
            with suppress(DatabaseError):
                NeededKey.objects.get_or_create(fingerprint=name)
