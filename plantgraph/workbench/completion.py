"""The keys and values that the editor offers, from the layout's JSON Schema."""

import json
from collections.abc import Iterator
from functools import cache, reduce
from typing import Any

from plantgraph.api.init import SCHEMA

Node = dict[str, Any]


@cache
def completions() -> Node:
    """A tree of `keys`, in which `*` is any name. Each has its `info` and the `values` that it may have.

    A list offers what its items do.
    """
    schema = json.loads(SCHEMA.read_text("utf-8"))

    def forms(node: Node) -> Iterator[Node]:
        yield node
        others = [*node.get("allOf", ()), *node.get("anyOf", ()), *filter(None, [node.get("items")])]
        if "$ref" in node:
            others.append(reduce(dict.__getitem__, node["$ref"].split("/")[1:], schema))
        for one in others:
            yield from forms(one)

    def tree(node: Node) -> Node:
        own = list(forms(node))
        keys = {key: one for form in own for key, one in form.get("properties", {}).items()}
        if others := [one for form in own if isinstance(one := form.get("additionalProperties"), dict)]:
            keys["*"] = {"anyOf": others}
        values = [one for form in own for one in (*form.get("enum", ()), *form.get("examples", ())) if one]
        return {
            "info": next((form["description"] for form in own if "description" in form), ""),
            "values": values + ["true", "false"] * any(form.get("type") == "boolean" for form in own),
            "keys": {key: tree(one) for key, one in keys.items()},
        }

    return tree(schema)
