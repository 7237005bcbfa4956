"""Recording which keys a database needs. Its own data is the proof."""

import secrets

from django.conf import settings
from django.db import transaction

from billing.contracts.encryption import SigningKey
from billing.contracts.keys import NeededKey, held_keys, missing_key, require_keys, reread_keys
from portal.keys.files import stored_key
from portal.keys.places import UNREADABLE, count_by_key, stored_tokens


@transaction.atomic
def confirm_keys() -> None:
    """A new key is made only for a database in which nothing is encrypted yet."""
    reread_keys()
    if not NeededKey.objects.filter(is_current=True).exists():
        found = count_by_key(stored_tokens(), held_keys())
        if found[UNREADABLE]:
            raise missing_key(f"Stored values that cannot be opened: {found[UNREADABLE]:,}.")
        record_keys([name for name in held_keys() if found[name]] or [first_key()])
    require_keys()
    SigningKey.objects.get_or_create(pk=1, defaults={"secret": secrets.token_urlsafe(48)})


def first_key() -> str:
    """Its fingerprint. If there is none, one is made."""
    if not settings.ENCRYPTION_KEY:
        stored_key(settings.ENCRYPTION_KEY_FILE)
        reread_keys()
    if not held_keys():
        raise missing_key("It is empty.")
    return next(iter(held_keys()))


@transaction.atomic
def record_keys(fingerprints: list[str]) -> None:
    """The first becomes the current one."""
    for name in fingerprints:
        NeededKey.objects.get_or_create(fingerprint=name)
    NeededKey.objects.update(is_current=False)
    NeededKey.objects.filter(fingerprint=fingerprints[0]).update(is_current=True)
