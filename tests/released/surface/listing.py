"""The surface as sorted lines, and the changes to it that would break a program.

    commands > quote > --format | takes a value | default 'text'

A line is a path and its traits. Paths and traits may be added, but not taken away. Two kinds of
trait differ: one that starts with `required` may only be dropped, and `order N` must only keep
its place among its released siblings.
"""

from collections import defaultdict
from importlib import import_module


def collect(section):
    entries = import_module(f"{__package__}.{section}").entries()
    surface = {(section,): set()}
    for path, traits in entries:
        for length in range(1, len(path) + 1):
            surface.setdefault((section, *path[:length]), set())
        surface[section, *path].update(filter(None, traits))
    return surface


def as_text(surface):
    lines = ([" > ".join(path), *sorted(traits)] for path, traits in sorted(surface.items()))
    return "".join(f"{' | '.join(line)}\n" for line in lines)


def from_text(text, section):
    lines = (line.split(" | ") for line in text.splitlines())
    surface = {tuple(path.split(" > ")): set(traits) for path, *traits in lines}
    return {path: traits for path, traits in surface.items() if path[0] == section}


def breaks(then, now):
    for path in sorted(then.keys() | now.keys()):
        name, parent = " > ".join(path), path[:-1]
        if parent and not (parent in then and parent in now):
            continue  # a new thing may require what it likes, and a lost one is named once
        if path not in now:
            yield f"{name}: was removed or renamed"
            continue
        before, after = then.get(path, set()), now[path]
        for trait in sorted(after - before):
            if trait.startswith("required"):
                yield f"{name}: is newly {trait}"
        for trait in sorted(before - after):
            if not trait.startswith(("required", "order ")):
                yield f"{name}: has lost [{trait}], and has [{', '.join(sorted(after))}]"
    yield from _reorderings(then, now)


def _reorderings(then, now):
    shared = then.keys() & now.keys()
    after = _in_order(now, shared)
    for parent, names in _in_order(then, shared).items():
        if after[parent] != names:
            orders = f"{', '.join(names)} to {', '.join(after[parent])}"
            yield f"{' > '.join(parent)}: was reordered from {orders}"


def _in_order(surface, paths):
    places = (
        (int(trait.removeprefix("order ")), path)
        for path in paths
        for trait in surface[path]
        if trait.startswith("order ")
    )
    names = defaultdict(list)
    for _place, path in sorted(places):
        names[path[:-1]].append(path[-1])
    return names
