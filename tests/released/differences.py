"""Comparing what a release said with what today's code says."""

SHOWN = 20


def differences(then, now, where=""):
    """Everything in `then` that `now` lacks or has otherwise. A mapping may gain keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            place = f"{where} > {key}" if where else key
            yield from differences(value, now[key], place) if key in now else [f"{place}: is gone"]
    elif isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            yield f"{where}: had {len(then)} items, has {len(now)}"
        else:
            for index, pair in enumerate(zip(then, now, strict=True)):
                yield from differences(*pair, f"{where} > {index}")
    elif then != now:
        yield f"{where}: was {then!r}, is {now!r}"


def require_none(faults):
    faults = list(faults)
    more = [f"and {len(faults) - SHOWN} more"] if len(faults) > SHOWN else []
    assert not faults, "\n".join(faults[:SHOWN] + more)


def expect(what, found, wanted):
    """A walk runs outside pytest, where a bare `assert` would not show its values."""
    assert found == wanted, f"{what}: expected {wanted!r}, found {found!r}"
