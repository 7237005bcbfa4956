"""Moving all that is encrypted to the newest key. It can be cut short at any point."""

from cryptography.fernet import MultiFernet
from django.db import transaction

from billing.contracts.encryption import cipher_for
from billing.contracts.keys import NeededKey, fingerprint, held_keys, listed_keys
from billing.toolkit.batches import Progress
from portal.keys.confirming import confirm_keys, first_key, record_keys
from portal.keys.losing import erase_unreadable, require_agreement
from portal.keys.places import UNREADABLE, Place, count_by_key, opener, places, stored_tokens


def reencrypt(progress: Progress, *, erasing: int = 0) -> int:
    """Returns how many values were moved. `erasing` is how many may be given up as lost."""
    found = count_by_key(stored_tokens(), held_keys())
    require_agreement(found[UNREADABLE], erasing)
    newest, moved = _newest({*found}), 0
    if erasing:
        erase_unreadable(newest)
    while True:
        record_keys([newest, *(name for name in found if name != UNREADABLE)])
        confirm_keys()
        moved += sum(_move(place, newest, progress) for place in places())
        NeededKey.objects.exclude(fingerprint=newest).delete()
        # Work that was under way may have stored something behind us.
        found = count_by_key(stored_tokens(), held_keys())
        if found.keys() <= {newest, UNREADABLE}:
            require_agreement(found[UNREADABLE], 0)
            return moved


def _newest(in_use: set[str]) -> str:
    """The first that is listed, unless the whole list is really one key with commas in it."""
    whole = fingerprint(listed_keys().strip())
    return whole if whole in in_use else first_key()


def _move(place: Place, newest: str, progress: Progress) -> int:
    keys, moved = held_keys(), 0
    cipher = MultiFernet([*map(cipher_for, (keys[newest], *keys.values()))])

    def behind(stored: object) -> list[str]:
        tokens = place.tokens(stored)
        return [token for token in tokens if opener(token, keys) not in (newest, UNREADABLE)]

    for batch in place.batches():
        ids = [pk for pk, stored in batch if behind(stored)]
        with transaction.atomic():
            for pk, stored in place.rows().filter(pk__in=ids).select_for_update():
                new = {token: cipher.rotate(token).decode() for token in behind(stored)}
                place.replace(pk, stored, new)
                moved += len(new)
        progress(len(ids))
    return moved
