"""A header: the vertical line in which the streams between equal lines and one shared unit run together.

Each line has a branch to the header, and one trunk joins the header to the shared unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.output.diagrams.canvas import Canvas
from plantgraph.output.diagrams.grid import DOWN, LEFT, RIGHT, STEPS, UP, Area, Cell, GridPath, opposite
from plantgraph.output.diagrams.maze import BLOCKED, box_ports, cheapest_path, no_ports


@dataclass(frozen=True)
class StreamHeader:
    """`junctions` are where the branches meet it, from top to bottom. The `trunk` starts at one of them."""

    junctions: Sequence[Cell]
    trunk: GridPath

    def path_from(self, branch: GridPath) -> GridPath:
        """The whole way of one stream: along its branch, the header and the trunk."""
        points = _corners([*branch.points, *self.trunk.points])
        return GridPath(points, branch.first_heading, self.trunk.last_heading, branch.cost)

    def shared_runs(self) -> list[tuple[list[Cell], range]]:
        """Each piece between two junctions, with the positions of the lines whose streams run in it."""
        count, root = len(self.junctions), self.junctions.index(self.trunk.points[0])
        return [
            (
                list(self.junctions[upper : upper + 2]),
                range(upper + 1) if upper < root else range(upper + 1, count),
            )
            for upper in range(count - 1)
        ]


def branch_to_header(
    canvas: Canvas, overlay: Canvas, box: Area, shared: Area, shifts: Sequence[int], keep_out: range
) -> GridPath | None:
    """The cheapest branch from a `box` to a column in which a header can run past all `shifts` of the line.

    The branch is routed on the `overlay` of all lines. The header keeps out of the columns `keep_out`, and
    prefers to be near the `shared` unit.
    """
    window = overlay.window(Area(keep_out.start, box.top, keep_out.stop, box.bottom))
    rows = np.arange(window.top, window.bottom + 1)
    columns = np.arange(window.left, window.right + 1)
    sums = np.pad(canvas.costs[1][:, columns].cumsum(axis=0), ((1, 0), (0, 0)))
    tops, bottoms = (np.clip(rows + shift, 0, len(sums) - 1) for shift in (shifts[0], shifts[-1] + 1))
    header_costs = sums[bottoms] - sums[tops]
    # A branch is paid for once in each line, and the header and the trunk only once for all.
    detour = np.abs(columns - (shared.left + shared.right) / 2)
    costs = np.where(header_costs < BLOCKED, (header_costs + detour) / len(shifts), BLOCKED)
    # Next to a box, the trunk would have no room for its arrow.
    costs[:, (columns >= shared.left - 3) & (columns <= shared.right + 3)] += 30
    goals = no_ports(window)
    goals[LEFT] = np.where(columns < keep_out.start, costs, BLOCKED)
    goals[RIGHT] = np.where(columns >= keep_out.stop, costs, BLOCKED)
    return cheapest_path(overlay.costs[:, *window.slices], box_ports(box, window), goals, window)


def trunk_from_header(
    canvas: Canvas, junctions: Sequence[Cell], branch_heading: int, shared: Area, row_costs: Array
) -> GridPath | None:
    """The cheapest line to the `shared` unit: from an end of the header, or in line with a branch."""
    window = canvas.window(Area.around(junctions[0], junctions[-1], *shared.corners))
    starts = no_ports(window)
    exits = [(junctions[0], UP), (junctions[-1], DOWN), *((cell, branch_heading) for cell in junctions)]
    for (x, y), heading in exits:
        starts[heading, y + STEPS[heading][1] - window.top, x + STEPS[heading][0] - window.left] = 0
    costs = canvas.costs[:, *window.slices] + row_costs[window.slices[0], None]
    path = cheapest_path(costs, starts, box_ports(shared, window, arriving=True), window)
    if path is None:
        return None
    (x, y), (dx, dy) = path.points[0], STEPS[opposite(path.first_heading)]
    return GridPath([(x + dx, y + dy), *path.points[1:]], path.first_heading, path.last_heading, path.cost)


def _corners(points: Sequence[Cell]) -> list[Cell]:
    """Without the points that lie on a straight run."""
    corners = [points[0]]
    for point, after in pairwise(points[1:]):
        before = corners[-1]
        if not (before[0] == point[0] == after[0] or before[1] == point[1] == after[1]):
            corners.append(point)
    return [*corners, points[-1]]
