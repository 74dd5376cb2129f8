"""Units and streams as another program has them, and their layout."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.layout.model import ENVIRONMENT
from plantgraph.layout.writing import Plain, entry, flow, printable, scalar
from plantgraph.prose import listed

_REACTOR = re.compile(
    r"aerat|anox|anaer|aerob|react|digest|\bsbr|\bmbr|ditch|trickl|belebung|faul", re.IGNORECASE
)


@dataclass
class Link:
    """An end is the key of a node, or None outside the plant. `keys` are further ones of the stream."""

    label: str
    source: str | None
    target: str | None
    keys: dict[str, Plain] = field(default_factory=dict)


@dataclass
class Sketch:
    """`nodes` are labels by key, and `keys` further keys of the units. `doubts` tell what was not placed."""

    name: str
    nodes: dict[str, str] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    keys: dict[str, dict[str, Plain]] = field(default_factory=dict)
    compounds: list[str] = field(default_factory=lambda: ["TSS"])
    outside: set[str] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)

    def doubt(self, what: str, names: Collection[str]) -> None:
        if names:
            self.doubts.append(
                f"{what}: {listed((shortened(one, 70) for one in dict.fromkeys(names)), most=30)}."
            )


def layout_text(sketch: Sketch, file: str) -> str:
    """It adds to the sketch's doubts."""
    _open_ends(sketch)
    links = [one for one in sketch.links if one.source != one.target]
    linked = {end for one in links for end in (one.source, one.target)}
    lone = [label for key, label in sketch.nodes.items() if key not in linked and label]
    sketch.doubt("Left out, as no stream joins them to a unit", lone)
    if not links:
        raise PlantgraphError(
            f"{file}: no unit with a stream into it and out of it was found. Draw each unit as a shape, and "
            f"each stream as an arrow. {' '.join(sketch.doubts)}".rstrip()
        )
    names: dict[str | None, str] = {None: ENVIRONMENT}
    units: dict[str, dict[str, Plain]] = {}
    for key, label in ((key, label) for key, label in sketch.nodes.items() if key in linked):
        name = names[key] = _name(label or "junction", {ENVIRONMENT, *units})
        units[name] = _labelled(name, label) | sketch.keys.get(key, {})
        if _REACTOR.search(label) and "TSS" in sketch.compounds:
            units[name].setdefault("reacts", ["TSS"])
    sketch.doubt('Given "reacts", since they seem to be reactors', [n for n in units if "reacts" in units[n]])
    streams: dict[str, dict[str, Plain]] = {}
    for link in links:
        source, target = names[link.source], names[link.target]
        usual = (
            f"to_{target}"
            if not link.source
            else f"from_{source}"
            if not link.target
            else f"{source}_to_{target}"
        )
        name = _name(link.label or usual, streams)
        ends: dict[str, Plain] = {
            k: end for k, end in (("from", source), ("to", target)) if end != ENVIRONMENT
        }
        streams[name] = _labelled(name, link.label) | ends | link.keys
    return "\n".join(
        [
            f'# Made from {printable(file)}. List under "measured" what each stream records, as in [Q, TSS].',
            *(f"# {printable(one)}" for one in sketch.doubts),
            f"plantgraph: 1\nname: {scalar(shortened(sketch.name or 'My plant', 200))}",
            f"compounds: {flow(list(sketch.compounds))}\n\nunits:",
            *(f"  {entry(name, keys or None, 2)}" for name, keys in units.items()),
            "\nstreams:",
            *(f"  {entry(name, keys, 2)}" for name, keys in streams.items()),
            "",
        ]
    )


def _open_ends(sketch: Sketch) -> None:
    """What only gives or only takes, such as a sewer or a river, lies outside the plant."""
    sources, targets = {one.source for one in sketch.links}, {one.target for one in sketch.links}
    reactors = [
        key
        for key, label in sketch.nodes.items()
        if _REACTOR.search(label) or "reacts" in sketch.keys.get(key, ())
    ]
    blind = [key for key in reactors if key in targets and key not in sources]
    sketch.links += [Link("", key, None) for key in blind]
    sketch.doubt(
        "An outlet was added to these reactors, which had none", [sketch.nodes[key] for key in blind]
    )
    sources |= {*blind}
    outside = {
        key: sketch.nodes.pop(key)
        for key in list(sketch.nodes)
        if (key in sources) != (key in targets) or key in sketch.outside & sources
    }
    lost = []
    for link in sketch.links:
        ends = [outside[end] for end in (link.source, link.target) if end in outside]
        link.source, link.target = (None if end in outside else end for end in (link.source, link.target))
        if link.source == link.target:
            lost.append(link.label or " to ".join(filter(None, ends)) or "one without a name")
        link.label = link.label or next(iter(ends), "")
    sketch.doubt(
        "Taken for sources and outfalls, outside the plant",
        [*filter(None, outside.values())],
    )
    sketch.doubt("Streams left out, as they lead from no unit to another place", lost)


def _name(label: str, taken: Collection[str]) -> str:
    stem = re.sub(r"\W+", "_", label).strip("_")[:48].rstrip("_") or "unnamed"
    return next(
        name
        for number in range(1, len(taken) + 2)
        if (name := stem + f"_{number}" * (number > 1)) not in taken
    )


def _labelled(name: str, label: str) -> dict[str, Plain]:
    return {"label": shortened(label, 200)} if label and label != name else {}
