"""The keys of a tariff edition, and the words that they accept."""

from billing.rules.edition import Edition


def entries():
    schema = Edition.model_json_schema()
    return _keys((), schema, schema["$defs"])


def _keys(path, node, definitions):
    if "$ref" in node:
        yield from _keys(path, definitions[node["$ref"].rpartition("/")[2]], definitions)
    for name, inner in node.get("properties", {}).items():
        # An edition that leaves a key out relies on its default.
        default = inner.get("default")
        traits = [
            name in node.get("required", ()) and "required",
            isinstance(default, str | int) and f"default {default!r}",
        ]
        yield (*path, name), traits
        yield from _keys((*path, name), inner, definitions)
    for word in node.get("enum", [node["const"]] if "const" in node else ()):
        yield (*path, repr(word)), ()
    within = (
        *node.get("anyOf", ()),
        *node.get("prefixItems", ()),
        *node.get("patternProperties", {}).values(),
        *(node.get(key) for key in ("items", "additionalProperties", "propertyNames")),
    )
    for inner in within:
        if isinstance(inner, dict):
            yield from _keys(path, inner, definitions)
