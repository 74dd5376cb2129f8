"""The cheapest line of right angles through a grid: Lee's maze search, with a cost for each bend.

Sweep k finds the cheapest lines of k bends to every cell. Along a row, with S the running sum of the cells'
costs, a straight run ends in x at the cost S[x] + min over x' ≤ x of (start[x'] − S[x']). That is a running
minimum, so a sweep handles all rows and columns at once, in time proportional to the number of cells.
"""

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.output.diagrams.grid import DOWN, LEFT, RIGHT, STEPS, UP, Area, GridPath, opposite

# Costs count in cells of length.
BLOCKED = 1e6
_BEND, _OFF_CENTRE = 5.0, 0.4
_MOST_BENDS = 8
_AXIS_OF_HEADING = [0, 1, 0, 1]


def no_ports(window: Area) -> Array:
    """Ports hold, by heading, row and column of the window, the cost of starting or ending a line there."""
    return np.full((4, window.bottom - window.top + 1, window.right - window.left + 1), BLOCKED)


def box_ports(box: Area, window: Area, *, arriving: bool = False) -> Array:
    """The cells next to a box. The middle of a side is cheapest, and the round corners are left out."""
    ports = no_ports(window)
    left, right = box.left - window.left, box.right - window.left
    top, bottom = box.top - window.top, box.bottom - window.top
    xs, ys = (
        np.arange(first + 1, last) if last - first > 1 else np.arange(first, last + 1)
        for first, last in ((left, right), (top, bottom))
    )
    for outwards, x in ((RIGHT, right + 1), (LEFT, left - 1)):
        ports[opposite(outwards) if arriving else outwards, ys, x] = _OFF_CENTRE * np.abs(ys - ys.mean())
    for outwards, y in ((DOWN, bottom + 1), (UP, top - 1)):
        ports[opposite(outwards) if arriving else outwards, y, xs] = _OFF_CENTRE * np.abs(xs - xs.mean())
    return ports


def facing(cells: Array, heading: int) -> Array:
    """A view whose rows run in this heading."""
    turned = cells.T if heading % 2 else cells
    return turned[:, ::-1] if heading >= LEFT else turned


def cheapest_path(costs: Array, starts: Array, goals: Array, window: Area) -> GridPath | None:
    """`costs` are those of passing each cell of the window, by axis. `starts` and `goals` are ports."""
    sums = [facing(costs[heading % 2], heading).cumsum(axis=1) for heading in range(4)]
    # For each number of bends: the cost of starting a straight run in each cell, and of ending it there.
    run_starts, run_ends = [starts + costs[_AXIS_OF_HEADING]], list[Array]()
    least, best = BLOCKED, None
    for bends in range(_MOST_BENDS + 1):
        run_ends.append(_straight_runs(run_starts[-1], sums))
        turned = np.minimum(run_ends[-1][:2], run_ends[-1][2:])[::-1] + costs + _BEND
        run_starts.append(turned[_AXIS_OF_HEADING])
        total = run_ends[-1] + goals
        if total.min() < least:
            heading, y, x = map(int, np.unravel_index(total.argmin(), total.shape))
            least, best = float(total.min()), (bends, heading, y, x)
        elif best and bends > best[0] + 1:
            break
        if run_starts[-1].min() >= least:
            break
    if best is None:
        return None
    # Trace back from the goal: along each run to its start, and there into the cheaper run before it.
    bends, last_heading, y, x = best
    points, heading = [(x, y)], last_heading
    for run in range(bends, -1, -1):
        while run_starts[run][heading, y, x] > run_ends[run][heading, y, x] + 1e-4:
            x, y = x - STEPS[heading][0], y - STEPS[heading][1]
        points.append((x, y))
        if run:
            heading = min(((heading + 1) % 4, (heading + 3) % 4), key=run_ends[run - 1][:, y, x].__getitem__)
    on_grid = [(x + window.left, y + window.top) for x, y in reversed(points)]
    return GridPath(on_grid, heading, last_heading, least)


def _straight_runs(starts: Array, sums: list[Array]) -> Array:
    ends = np.empty_like(starts)
    for heading, running_sum in enumerate(sums):
        best_start = np.minimum.accumulate(facing(starts[heading], heading) - running_sum, axis=1)
        facing(ends[heading], heading)[:] = running_sum + best_start
    return ends
