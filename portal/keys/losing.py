"""Going on without a key that is lost for good. The books are not encrypted, so they stay whole."""

from allauth.mfa.models import Authenticator
from django.db import transaction

from accounts.applying.models import Application
from billing.collecting.methods.choosing import stop_using
from billing.contracts.encryption import SigningKey, encrypt, seal
from billing.contracts.keys import NeededKey, held_keys, require_keys
from billing.contracts.models import PaymentMethod
from billing.receivables.payments.requests import usable_accounts
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.batches import batched
from portal.keys.confirming import confirm_keys, record_keys
from portal.keys.places import BATCH_ROWS, UNREADABLE, Place, opener, places


def require_agreement(unreadable: int, erasing: int) -> None:
    """Whoever erases gives the count, so that a mistyped key cannot erase more."""
    if unreadable == erasing:
        return
    if not unreadable:
        raise BillingError("Every stored value can be opened. Leave out --erase-unreadable.")
    raise BillingError(
        "ENCRYPTION_KEY is not the key that all the data was stored with. Values that cannot be "
        "opened: %(count)s. List their key too, with a comma between keys. Any backup that was "
        "made with the keys has it, in manifest.json. If it is lost for good, add "
        "--erase-unreadable %(count)s. That erases those bank account numbers, applications' "
        "answers and second factors, and cannot be undone.",
        count=unreadable,
    )


@transaction.atomic
def erase_unreadable(newest: str) -> None:
    NeededKey.objects.exclude(fingerprint__in=held_keys()).delete()
    record_keys([newest])
    require_keys()
    erased: dict[type, set[int]] = {}
    for place in places():
        erased.setdefault(place.model, set()).update(_erase(place))
    for model, ids in erased.items():
        for some in batched(sorted(ids), BATCH_ROWS):
            _do_without(model, some)
    confirm_keys()


def _erase(place: Place) -> list[int]:
    keys, ids = held_keys(), []
    default = None if place.names else place.model._meta.get_field(place.column).get_default()
    blank = seal(dict.fromkeys(place.names, "")) if place.names else default and encrypt(default)
    for batch in place.batches():
        for pk, stored in batch:
            if lost := [each for each in place.tokens(stored) if opener(each, keys) == UNREADABLE]:
                place.replace(pk, stored, dict.fromkeys(lost, blank or ""))
                ids.append(pk)
    return ids


def _do_without(model: type, ids: list[int]) -> None:
    today, status = clock.today(), Application.Status
    if model is Authenticator:
        Authenticator.objects.filter(pk__in=ids).delete()
    elif model is SigningKey:
        SigningKey.objects.all().delete()
    elif model is Application:
        own = Application.objects.filter(pk__in=ids)
        own.filter(status=status.DRAFT).delete()
        undecided = own.filter(status__in=(status.REFERRED, status.DECLINED))
        undecided.update(status=status.CANCELLED, decided_on=today)
    elif model is PaymentMethod:
        PaymentMethod.objects.filter(pk__in=ids, starts_on=None).delete()
        for method in usable_accounts().filter(pk__in=ids):
            stop_using(method, today)
