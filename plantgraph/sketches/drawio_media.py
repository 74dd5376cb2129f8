"""Which lines of a sketch carry no liquid, by their names, the legend, and the machines that they join."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from plantgraph.sketches.drawio_ends import Branch, End
from plantgraph.sketches.drawio_page import Line
from plantgraph.sketches.drawio_units import Things
from plantgraph.sketches.media import carries_liquid, handles_no_liquid, is_instrument, names_dry_medium
from plantgraph.sketches.sketch import seems_reactor


def dry_lines(
    ends: Mapping[Line, list[End]], labels: Mapping[Line, str], legend: Collection[Line], things: Things
) -> list[Line]:
    """The lines for gas, air, energy or signals. A line's own name overrules all other signs."""
    named = {line: carries_liquid(labels[line]) for line in labels}
    by_stroke = _media_by_stroke(named, legend)
    dry, unknown = set(), []
    for line in ends:
        liquid = named[line] if named[line] is not None else by_stroke.get(line.stroke)
        if liquid is False or (
            not named[line] and any(_is_dry(end, line, ends, things) for end in ends[line])
        ):
            dry.add(line)
        elif liquid is None:
            unknown.append(line)
    while following := [
        line for line in unknown if line not in dry and _follows_dry(line, dry, ends, things)
    ]:
        dry.update(following)
    return [line for line in ends if line in dry]


def _media_by_stroke(
    named: Mapping[Line, bool | None], legend: Collection[Line]
) -> dict[tuple[str, bool], bool]:
    """Whether the lines of each colour and dash carry liquid, where those that have a name agree.

    Without a legend, the commonest stroke tells nothing: it is that of the pipes, with or without a name.
    """
    usual = Counter(line.stroke for line in named).most_common(1)
    votes = defaultdict(set)
    for line, liquid in named.items():
        is_plain = line.stroke in (usual[0][0], ("", False))
        if line in legend:
            votes[line.stroke].add(liquid is not False)
        elif liquid is not None and not is_plain:
            votes[line.stroke].add(liquid)
    return {stroke: media.pop() for stroke, media in votes.items() if len(media) == 1}


def _is_dry(end: End, line: Line, ends: Mapping[Line, list[End]], things: Things) -> bool:
    """Whether what stands at the end of a line shows that it is no pipe for a liquid."""
    if not isinstance(end, str) or end not in things.labels:
        return False
    label = things.labels[end]
    if handles_no_liquid(label, things.shapes[end].symbol):
        return True
    sides = [pair.index(end) for pair in ends.values() if end in pair]
    if is_instrument(label):
        # A meter may also be drawn within a pipe.
        return len(sides) == 1 or line.stroke[1]
    # A source or an outfall may be named after its medium, as "Biogas" is. A "Heat exchanger" is not.
    return len(set(sides)) == 1 and names_dry_medium(label)


def _follows_dry(line: Line, dry: Collection[Line], ends: Mapping[Line, list[End]], things: Things) -> bool:
    """Whether it branches off a dry line, or leaves a machine into which only dry lines lead."""
    if any(isinstance(end, Branch) and end.line in dry for end in ends[line]):
        return True
    tail = ends[line][0]
    if not isinstance(tail, str) or seems_reactor(things.labels.get(tail, "")):
        return False
    inflows = [
        other
        for other, (start, head) in ends.items()
        if other is not line and (head == tail or (start == tail and not other.directed))
    ]
    return bool(inflows) and all(other in dry for other in inflows)
