"""The direction of lines that have no arrowhead, or two."""

from collections import Counter
from collections.abc import Sequence

from plantgraph.sketches.sketch import Link


def orient(links: Sequence[Link], undirected: Sequence[Link]) -> None:
    """Turn the `undirected` ones among the links, so that what flows into a unit can also leave it.

    The last undecided line of a unit that has only inflows is its outflow, and the other way round. Where
    no line is forced so, the first one keeps the direction in which it was drawn. Quadratic in the lines.
    """
    undecided = list(undirected)
    decided = [link for link in links if link not in undirected]
    fed, drained = {link.target for link in decided}, {link.source for link in decided}
    while undecided:
        open_lines = Counter(end for link in undecided for end in (link.source, link.target))
        last = {end for end, count in open_lines.items() if count == 1 and end is not None}
        must_leave, must_enter = last & (fed - drained), last & (drained - fed)
        link = next(
            (link for link in undecided if {link.source, link.target} & (must_leave | must_enter)),
            undecided[0],
        )
        is_right = link.source in must_leave or link.target in must_enter
        if not is_right and (link.target in must_leave or link.source in must_enter):
            link.source, link.target = link.target, link.source
        fed.add(link.target)
        drained.add(link.source)
        undecided.remove(link)
