"""The Python names that docs/development.md makes public."""

import dataclasses
import inspect
from datetime import date
from enum import Enum
from importlib import import_module

from pydantic import BaseModel

PUBLIC = {
    "billing.rules.pricing": ("price", "Price"),
    "billing.rules.edition": ("Edition",),
    "billing.rules.period": ("Period", "PeriodKind", "Outage"),
    "billing.rules.fuel": ("Fuel",),
    "billing.rules.steps": ("Step", "Rounding"),
    "billing.rules.catalogue": ("Catalogue", "parse_edition"),
    "billing.rules.errors": (),  # every exception
    "billing.tariffs.pricebook": ("PriceBook",),
}


def entries():
    for module_name, names in PUBLIC.items():
        members = vars(import_module(module_name))
        for name in names or [name for name, each in members.items() if _is_exception(each)]:
            if name in members:
                describe = _class if inspect.isclass(members[name]) else arguments
                yield (module_name, name), ()
                yield from describe((module_name, name), members[name])


def arguments(path, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(parameters, start=1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield (*path, "(*)" if each.kind is each.VAR_POSITIONAL else "(**)"), ()
            continue
        traits = [
            "required" if each.default is each.empty else _default(each.default),
            each.kind is not each.KEYWORD_ONLY and f"position {place}",
            each.kind is not each.POSITIONAL_ONLY and "keyword",
        ]
        yield (*path, f"({place if each.kind is each.POSITIONAL_ONLY else each.name})"), traits


def _default(value):
    return "" if callable(value) else f"default {value!r}"  # a function's repr has its address


def _is_exception(value):
    return inspect.isclass(value) and issubclass(value, Exception)


def _class(path, cls):
    ancestors = cls.__mro__[1:]
    shown = ancestors if _is_exception(cls) else [a for a in ancestors if a in (str, int, tuple)]
    yield path, [f"is a {each.__name__}" for each in shown if each not in (object, BaseException)]
    if issubclass(cls, Enum):
        for name, member in cls.__members__.items():
            yield (*path, name), [f"value {member.value!r}"]
        return
    if not issubclass(cls, BaseModel):  # whose arguments are the edition's keys
        yield from arguments(path, cls)
    for name in _fields(cls):
        yield (*path, name), ["attribute"]
    ours = [each for each in cls.__mro__ if each.__module__.startswith("billing.")]
    for name in {name for each in ours for name in vars(each)} - set(dir(BaseModel)):
        if name.startswith("_"):
            continue
        if inspect.isroutine(member := getattr(cls, name)):
            yield (*path, name), ["method"]
            yield from arguments((*path, name), member)
        else:
            yield (*path, name), ["attribute"]


def _fields(cls):
    if issubclass(cls, BaseModel):
        return cls.model_fields
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    # What `__init__` sets can be seen only on an instance.
    if _is_exception(cls):
        names = vars(cls("", day=date.min))
    else:
        names = vars(cls()) if cls.__name__ == "PriceBook" else ()
    return [name for name in names if not name.startswith("_")]
