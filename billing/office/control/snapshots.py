"""A record in words, with its customer and contract, to tell what a change did to them."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist
from django.db.models import Model
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_lazy as _

from billing.contracts.encryption import EncryptedField
from billing.contracts.models import Contract, Customer
from billing.contracts.search_key import SearchKeyField
from billing.receivables.ledger.balances import amount_owed

Snapshot = dict[str, str]

# Only whether these changed is logged: they are secret, or too long to read.
DIGESTED = {"password", "data", "logo", "content", "effect", "typed", "extra_data"}
CONTRACT_LISTS = ("plans", "methods", "services")
LABELS = {
    "balance": _("balance owed (yen)"),
    "unpaid": _("unpaid"),
    "plans": _("plan"),
    "methods": _("payment method"),
    "services": _("add-on services"),
    "readings": _("readings"),
}


def snapshot(record: Model, customer: Customer | None) -> Snapshot:
    """Pass records that are fresh from the database."""
    found = _fields(record)
    if customer:
        found |= {**_fields(customer), "balance": str(amount_owed(customer))}
    contract = record if isinstance(record, Contract) else getattr(record, "contract", None)
    if isinstance(contract, Contract):
        found |= _fields(contract) | {
            "plans": _listed(contract.plans, "starts_on", "plan", "option"),
            "methods": _listed(contract.methods, "starts_on", "kind", "masked"),
            "services": _listed(contract.services, "name", "yen", "starts_on", "ends_on"),
        }
    return found


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> dict[str, list[str]]:
    pairs = {name: [before.get(name, ""), after.get(name, "")] for name in {**before, **after}}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def version(found: Snapshot, record: Model) -> str:
    """Changes with whatever the record's own page can edit."""
    prefix = f"{record._meta.label_lower}."
    lists = CONTRACT_LISTS if isinstance(record, Contract) else ()
    own = [item for item in found.items() if item[0].startswith(prefix) or item[0] in lists]
    return salted_hmac("version", repr(own)).hexdigest()


def label(name: str) -> str:
    model, _dot, field = name.rpartition(".")
    try:
        return str(LABELS.get(name) or _field(model, field).verbose_name)
    except (LookupError, ValueError, FieldDoesNotExist):
        return name  # logged by a release that had it


def _field(model: str, name: str) -> Any:
    return apps.get_model(model)._meta.get_field(name)


def _fields(record: Model) -> Snapshot:
    options, found = record._meta, {}
    for field in options.concrete_fields:
        if isinstance(field, SearchKeyField):
            continue
        value = field.value_from_object(record)
        text = "" if value is None else str(value)
        if text and (field.name in DIGESTED or isinstance(field, EncryptedField)):
            text = f"#{salted_hmac('audit', text).hexdigest()[:8]}"
        found[f"{options.label_lower}.{field.name}"] = text
    for related in options.many_to_many:
        names = sorted(map(str, getattr(record, related.name).all()))
        found[f"{options.label_lower}.{related.name}"] = ", ".join(names)
    return found


def _listed(rows: Any, *names: str) -> str:
    def words(row: Model) -> Iterable[str]:
        return (str(value) for name in names if (value := getattr(row, name)))

    return "; ".join(" ".join(words(row)) for row in rows.order_by("pk"))
