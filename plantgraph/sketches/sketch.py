"""Units and streams as another program has them, and the text of their layout."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import count

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.layout.model import ENVIRONMENT
from plantgraph.layout.writing import Plain, entry, flow, printable, scalar
from plantgraph.prose import listed

_REACTOR = re.compile(
    r"aerat|anox|anaer|aerob|react|digest|\bsbr|\bmbr|ditch|trickl|belebung|faul", re.IGNORECASE
)
_Keys = dict[str, Plain]


@dataclass(eq=False)
class Link:
    """A stream. Each end is the key of a node, or None outside the plant. `keys` go into its layout."""

    label: str
    source: str | None
    target: str | None
    keys: _Keys = field(default_factory=dict)


@dataclass
class Sketch:
    """A plant as a reader of another format hands it over.

    nodes: the label of each unit, source and outfall, by its key.
    keys: what the layout says of a node, such as its volume.
    outside: the nodes that are known to be no part of the plant.
    doubts: a sentence for each thing that was guessed or left out.
    """

    name: str
    nodes: dict[str, str] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    keys: dict[str, _Keys] = field(default_factory=dict)
    compounds: list[str] = field(default_factory=lambda: ["TSS"])
    outside: set[str] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)

    def doubt(self, what: str, names: Collection[str]) -> None:
        """Tell `what` was done with these, if there are any."""
        if names:
            shown = listed((shortened(name, 70) for name in dict.fromkeys(names)), most=30)
            self.doubts.append(f"{what}: {shown}.")


def seems_reactor(label: str) -> bool:
    return bool(_REACTOR.search(label))


def layout_text(sketch: Sketch, file: str) -> str:
    """The layout, with the doubts as comments at its top. It adds its own to those of the sketch."""
    _add_reactor_outlets(sketch)
    _move_sources_and_outfalls_outside(sketch)
    links = [link for link in sketch.links if link.source != link.target]
    linked = {end for link in links for end in (link.source, link.target)}
    lone = [label for key, label in sketch.nodes.items() if key not in linked and label]
    sketch.doubt("Left out, as no stream joins them to a unit", lone)
    if not links:
        raise PlantgraphError(
            f"{file}: no unit with a stream into it and out of it was found. Draw each unit as a shape, and "
            f"each stream as an arrow. {' '.join(sketch.doubts)}".rstrip()
        )
    names: dict[str | None, str] = {}
    units: dict[str, _Keys] = {}
    for key, label in ((key, label) for key, label in sketch.nodes.items() if key in linked):
        name = names[key] = _unused_name(label or "junction", {ENVIRONMENT, *units})
        units[name] = _label_key(name, label) | sketch.keys.get(key, {})
        if seems_reactor(label) and "TSS" in sketch.compounds:
            units[name].setdefault("reacts", ["TSS"])
    reactors = [name for name, keys in units.items() if "reacts" in keys]
    sketch.doubt('Given "reacts", since they seem to be reactors', reactors)
    streams: dict[str, _Keys] = {}
    for link in links:
        source, target = names.get(link.source), names.get(link.target)
        name = _unused_name(link.label or _name_by_ends(source, target), streams)
        ends: _Keys = {key: end for key, end in (("from", source), ("to", target)) if end}
        streams[name] = _label_key(name, link.label) | ends | link.keys
    return "\n".join(
        [
            f'# Made from {printable(file)}. List under "measured" what each stream records, as in [Q, TSS].',
            *(f"# {printable(doubt)}" for doubt in sketch.doubts),
            f"plantgraph: 1\nname: {scalar(shortened(sketch.name or 'My plant', 200))}",
            f"compounds: {flow(list(sketch.compounds))}\n\nunits:",
            *(f"  {entry(name, keys or None, 2)}" for name, keys in units.items()),
            "\nstreams:",
            *(f"  {entry(name, keys, 2)}" for name, keys in streams.items()),
            "",
        ]
    )


def _add_reactor_outlets(sketch: Sketch) -> None:
    """A reactor is a unit even where the sketch ends with it."""
    dead_ends = {link.target for link in sketch.links} - {link.source for link in sketch.links}
    reactors = [
        key
        for key, label in sketch.nodes.items()
        if key in dead_ends and (seems_reactor(label) or "reacts" in sketch.keys.get(key, ()))
    ]
    sketch.links += [Link("", key, None) for key in reactors]
    labels = [sketch.nodes[key] for key in reactors]
    sketch.doubt("An outlet was added to these reactors, which had none", labels)


def _move_sources_and_outfalls_outside(sketch: Sketch) -> None:
    """What only gives or only takes, such as a sewer or a river, lies outside the plant."""
    sources, targets = {link.source for link in sketch.links}, {link.target for link in sketch.links}
    outside = {
        key: sketch.nodes.pop(key)
        for key in list(sketch.nodes)
        if (key in sources) != (key in targets) or key in sketch.outside & sources
    }
    lost = []
    for link in sketch.links:
        outer_labels = [outside[end] for end in (link.source, link.target) if end in outside]
        link.source, link.target = (None if end in outside else end for end in (link.source, link.target))
        if link.source == link.target:
            lost.append(link.label or " to ".join(filter(None, outer_labels)) or "one without a name")
        link.label = link.label or next(iter(outer_labels), "")
    labels = [label or "a shape without a name" for label in outside.values()]
    sketch.doubt("Taken for sources and outfalls, outside the plant", labels)
    sketch.doubt("Streams left out, as they lead from no unit to another place", lost)


def _name_by_ends(source: str | None, target: str | None) -> str:
    if source and target:
        return f"{source}_to_{target}"
    return f"from_{source}" if source else f"to_{target}"


def _unused_name(label: str, taken: Collection[str]) -> str:
    stem = re.sub(r"\W+", "_", label).strip("_")[:48].rstrip("_") or "unnamed"
    names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name not in taken)


def _label_key(name: str, label: str) -> _Keys:
    return {"label": shortened(label, 200)} if label and label != name else {}
