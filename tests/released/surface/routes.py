"""The shape of every URL. A parameter is `*`, since its name is no part of the address."""

import re

from django.urls import get_resolver

PARAMETER = re.compile(r"\(\?P<\w+>[^)]*\)|<[\w:]+>")


def entries():
    return (((shape,), ()) for shape in _shapes("/", get_resolver().url_patterns))


def _shapes(prefix, patterns):
    for each in patterns:
        shape = prefix + PARAMETER.sub("*", str(each.pattern)).strip("^$")
        if hasattr(each, "url_patterns"):
            yield from _shapes(shape, each.url_patterns)
        else:
            yield shape
