"""What each end of a line leads to. In a sketch, many a line only seems to be attached."""

from dataclasses import dataclass

from plantgraph.sketches.drawio_page import Line, Page
from plantgraph.sketches.drawio_units import Things
from plantgraph.sketches.geometry import Box, along, nearest_on

# In pixels: how near a loose end must be to a shape, to a shape that it points at, and to a line.
_NEAR_SHAPE, _AHEAD, ON_LINE = 20.0, 40.0, 10.0
# Lines that run together from one point are no branches of each other.
_PARALLEL = 0.95


@dataclass(frozen=True)
class Branch:
    """A place on another line, so many pixels from its tail."""

    line: Line
    position: float


# A thing by its key, a place on a line, or nothing.
End = str | Branch | None


def line_ends(page: Page, things: Things) -> tuple[dict[Line, list[End]], dict[Line, list[str]]]:
    """The tail and the head of each line, and the things to which its loose ends were joined."""
    ends: dict[Line, list[End]] = {}
    snapped: dict[Line, list[str]] = {}
    for line in page.lines.values():
        ends[line], snapped[line] = [], []
        for side, key in enumerate(line.attached):
            end: End
            if key in page.shapes:
                end = things.thing_of.get(key, key)
            elif key in page.lines:
                end = _glued_branch(line, side, page.lines[key])
            else:
                end = _loose_end(line, side, page, things)
                if isinstance(end, str):
                    snapped[line].append(end)
            ends[line].append(end)
    return ends, snapped


def _glued_branch(line: Line, side: int, other: Line) -> Branch:
    """Without a point of its own, draw.io leads the line to the middle of the other."""
    terminal = line.terminals[side]
    if terminal is not None:
        return Branch(other, nearest_on(other.points, terminal.anchor)[1])
    return Branch(other, nearest_on(other.points, other.points[-1])[1] / 2 if other.points else 0.0)


def _loose_end(line: Line, side: int, page: Page, things: Things) -> End:
    """A picture that it touches, else a line that it touches, else a picture or a text that is close."""
    terminal = line.terminals[side]
    if terminal is None:
        return None
    point, outward = terminal.anchor, _outward(line, side)
    other_end = things.thing_of.get(line.attached[1 - side])
    near = []
    for key in filter(things.thing_of.__contains__, page.shape_index.near(Box(point), _AHEAD)):
        box, thing = page.shapes[key].box, things.thing_of[key]
        distance = box.distance(point)
        points_at = distance <= _AHEAD and not box.distance(point + outward * (distance + 1))
        if thing != other_end and (distance <= _NEAR_SHAPE or points_at):
            near.append((things.is_text(thing), distance, box.area, thing))
    is_text, to_shape, _, thing = min(near, default=(True, 0.0, 0.0, ""))
    for _, position, other in page.lines_near(point, ON_LINE) if is_text or to_shape > ON_LINE else ():
        # On its way to a picture, a line may lie on top of another that ends there.
        lies_on_top = not is_text and nearest_on(other.points, point + outward * to_shape)[0] <= 1
        if other is not line and not lies_on_top and not _runs_beside(line, side, other):
            return Branch(other, position)
    return thing or None


def _outward(line: Line, side: int) -> complex:
    """The direction in which the line would go on past this end."""
    points = line.points[::-1] if side else line.points
    return (points[0] - points[1]) / abs(points[0] - points[1]) if len(points) > 1 else 0j


def _runs_beside(line: Line, side: int, other: Line) -> bool:
    """Whether both lines end here, side by side and in one direction, as two outfalls may."""
    terminal, others = line.terminals[side], other.terminals[side]
    if terminal is None or others is None or other.attached[side]:
        return False
    apart = abs(terminal.anchor - others.anchor)
    return 1 < apart <= 2 * ON_LINE and along(_outward(line, side), _outward(other, side)) > _PARALLEL
