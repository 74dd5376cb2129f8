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
        """The node, and every schema that it refers to or is combined from."""
        yield node
        others = [*node.get("allOf", ()), *node.get("anyOf", ()), *filter(None, [node.get("items")])]
        if "$ref" in node:
            others.append(reduce(dict.__getitem__, node["$ref"].split("/")[1:], schema))
        for other in others:
            yield from forms(other)

    def tree(node: Node) -> Node:
        own = list(forms(node))
        keys = {key: child for form in own for key, child in form.get("properties", {}).items()}
        if others := [child for form in own if isinstance(child := form.get("additionalProperties"), dict)]:
            keys["*"] = {"anyOf": others}
        values = [value for form in own for value in (*form.get("enum", ()), *form.get("examples", ()))]
        if any(form.get("type") == "boolean" for form in own):
            values += ["true", "false"]
        return {
            "info": next((form["description"] for form in own if "description" in form), ""),
            "values": [value for value in values if value],
            "keys": {key: tree(child) for key, child in keys.items()},
        }

    return tree(schema)
