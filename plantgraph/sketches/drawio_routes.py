"""Where draw.io draws an arrow. Its files hold only the ends, the style and the points that were set by hand.

The rules are those of the edge styles of mxGraph, the library that draw.io draws with. No style avoids any
shape but the arrow's own two.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from plantgraph.sketches.geometry import DOWN, LEFT, RIGHT, UP, Box, along, spanned

# How far an arrow runs straight out of a shape, in pixels: by default, with jettySize=auto, and between
# entities.
_STUB, _AUTOMATIC_STUB, _ENTITY_STUB = 10.0, 20.0, 30.0


@dataclass(frozen=True)
class Terminal:
    """One end of an arrow: the `box` of its shape, and the `point` at which it is fixed, if it is."""

    box: Box
    point: complex | None = None

    @property
    def anchor(self) -> complex:
        return self.box.centre if self.point is None else self.point

    @property
    def room(self) -> Box:
        """Where the end is free to be."""
        return self.box if self.point is None else Box(self.point)


def route(
    source: Terminal, target: Terminal, waypoints: Sequence[complex], style: Mapping[str, str]
) -> list[complex]:
    """The ends and corners of an arrow. An end that is not fixed lies inside its shape."""
    kind = "" if style.get("noEdgeStyle") == "1" else style.get("edgeStyle", "")
    if kind == "orthogonalEdgeStyle" and not waypoints:
        points = _automatic(source, target, _stub_length(style))
    elif kind in ("orthogonalEdgeStyle", "segmentEdgeStyle"):
        points = _through_waypoints(source, target, waypoints) if waypoints else _one_corner(source, target)
    elif kind in ("elbowEdgeStyle", "sideToSideEdgeStyle", "topToBottomEdgeStyle"):
        vertical = style.get("elbow") == "vertical" or kind == "topToBottomEdgeStyle"
        points = _elbow(source, target, waypoints[0] if waypoints else None, vertical)
    elif kind == "entityRelationEdgeStyle":
        points = _between_entities(source, target)
    else:
        points = [source.anchor, *waypoints, target.anchor]
    return _without_repeats(points)


def _stub_length(style: Mapping[str, str]) -> float:
    size = style.get("jettySize", "")
    return _AUTOMATIC_STUB if size == "auto" else float(size[:4]) if size.isdecimal() else _STUB


def _without_repeats(points: Sequence[complex]) -> list[complex]:
    return [points[0], *(point for before, point in pairwise(points) if abs(point - before) > 0.01)]


def _moved(point: complex, to: complex, axis: complex) -> complex:
    """The point, moved along an axis until it is level with another."""
    return point + axis * along(to - point, axis)


def _is_in_line(room: Box, point: complex, axis: complex) -> bool:
    """Whether a straight segment along the axis leads from the room to the point."""
    across, down = room.gaps(Box(point))
    return (down if axis == RIGHT else across) < 1


def _other(axis: complex) -> complex:
    return DOWN if axis == RIGHT else RIGHT


def _one_corner(source: Terminal, target: Terminal) -> list[complex]:
    return [source.anchor, _moved(source.anchor, target.anchor, RIGHT), target.anchor]


def _through_waypoints(source: Terminal, target: Terminal, waypoints: Sequence[complex]) -> list[complex]:
    """Horizontal and vertical segments in turn. Each waypoint fixes the position of one of them."""
    axis = _first_axis(source, target, waypoints)
    points = [source.anchor, _moved(source.anchor, waypoints[0], _other(axis))]
    for waypoint in waypoints:
        points.append(_moved(points[-1], waypoint, axis))
        axis = _other(axis)
    return [*points, _moved(points[-1], target.anchor, axis), target.anchor]


def _first_axis(source: Terminal, target: Terminal, waypoints: Sequence[complex]) -> complex:
    """That along which the first waypoint is in line with the source, or else the last with the target."""
    axes = [axis for axis in (RIGHT, DOWN) if _is_in_line(source.room, waypoints[0], axis)]
    if len(axes) == 1:
        return axes[0]
    for axis in (RIGHT, DOWN):
        if _is_in_line(target.room, waypoints[-1], axis):
            return _other(axis) if len(waypoints) % 2 else axis
    return RIGHT


def _elbow(source: Terminal, target: Terminal, waypoint: complex | None, vertical: bool) -> list[complex]:
    """Three segments, of which the middle one passes the waypoint, or else lies halfway."""
    if waypoint is not None and source.box.area and target.box.area:
        # A waypoint beside both shapes, or above or below both, overrules the style.
        both = _around(source.box, target.box)
        vertical = _is_in_line(both, waypoint, DOWN) and (vertical or not _is_in_line(both, waypoint, RIGHT))
    axis = DOWN if vertical else RIGHT
    middle = _halfway(source.room, target.room) if waypoint is None else waypoint
    start, end = (
        _moved(terminal.anchor, middle, _other(axis))
        if waypoint is not None and _is_in_line(terminal.room, waypoint, axis)
        else terminal.anchor
        for terminal in (source, target)
    )
    return [start, _moved(start, middle, axis), _moved(end, middle, axis), end]


def _between_entities(source: Terminal, target: Terminal) -> list[complex]:
    """A horizontal stub at each end, and a slanting line between them."""
    stubs = []
    for terminal, other in ((source, target), (target, source)):
        side = LEFT if other.room.extent(RIGHT) < terminal.room.corner.real else RIGHT
        stubs.append(_on_side(terminal, side) + _ENTITY_STUB * side)
    return [source.anchor, *stubs, target.anchor]


def _around(first: Box, second: Box) -> Box:
    return spanned(first.corner, first.corner + first.size, second.corner, second.corner + second.size)


def _halfway(first: Box, second: Box) -> complex:
    """The middle of the gap between two boxes, or of their overlap, on each axis."""
    left, right, up, down = (min(first.extent(side), second.extent(side)) for side in (LEFT, RIGHT, UP, DOWN))
    return complex(right - left, down - up) / 2


def _on_side(terminal: Terminal, side: complex) -> complex:
    """Where the arrow crosses that side of the shape."""
    return terminal.anchor + side * (terminal.box.extent(side) - along(terminal.anchor, side))


def _automatic(source: Terminal, target: Terminal, stub: float) -> list[complex]:
    """The route that cuts neither shape, and has the fewest corners, the least length, and bends halfway."""
    leaving, entering = _sides(source, target)
    start, end = _on_side(source, leaving), _on_side(target, entering)
    first, last = start + stub * leaving, end + stub * entering
    if abs(end - start) < 2 * stub:
        return _one_corner(source, target)
    outline = _around(source.box, target.box)
    margin, halfway = complex(stub, stub), _halfway(source.box, target.box)
    lanes = [halfway, first, last, outline.corner - margin, outline.corner + outline.size + margin]

    def cost(points: list[complex]) -> tuple[int, int, int, float]:
        steps = [after - before for before, after in pairwise(points)]
        # The cosine of each turn: 1 straight on, 0 at a corner, and -1 where the line doubles back.
        turns = [along(later / abs(later), step / abs(step)) for step, later in pairwise(steps)]
        cuts = sum(
            box.is_cut_by(*segment) for box in (source.box, target.box) for segment in pairwise(points)
        )
        bends = [point for point, turn in zip(points[1:], turns, strict=False) if turn < 0.5]
        off_centre = sum(abs(bend - halfway) for bend in bends)
        return cuts + sum(turn < -0.5 for turn in turns), len(bends), round(sum(map(abs, steps))), off_centre

    options = (_without_repeats([start, *way, end]) for way in _ways(first, last, lanes))
    return min(options, key=cost)


def _ways(first: complex, last: complex, lanes: Sequence[complex]) -> Iterator[list[complex]]:
    """The right-angled ways between two points that run along at most two of the lanes."""
    for lane, next_lane, axis in product(lanes, lanes, (RIGHT, DOWN)):
        corner = _moved(first, lane, axis)
        next_corner = _moved(corner, next_lane, _other(axis))
        yield [first, corner, next_corner, _moved(next_corner, last, axis), last]


def _sides(source: Terminal, target: Terminal) -> tuple[complex, complex]:
    """The sides on which an arrow leaves and enters: those of its fixed points, or the facing ones.

    Between shapes that lie diagonally, it leaves sideways and enters from above or below.
    """
    offset = target.box.centre - source.box.centre
    sideways, upright = RIGHT if offset.real > 0 else LEFT, DOWN if offset.imag > 0 else UP
    across, down = source.box.gaps(target.box)
    if across > 0 and down > 0:
        leaving, entering = sideways, -upright
    elif across > 0:
        leaving, entering = sideways, -sideways
    else:
        leaving, entering = upright, -upright
    return _fixed_side(source) or leaving, _fixed_side(target) or entering


def _fixed_side(terminal: Terminal) -> complex | None:
    if terminal.point is None or not terminal.box.area:
        return None
    sides = (UP, DOWN, LEFT, RIGHT)
    return next((side for side in sides if abs(_on_side(terminal, side) - terminal.point) <= 1), None)
