"""The commands that need only the layout."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from plantgraph.api.operating import as_checked, operating
from plantgraph.errors import require_range
from plantgraph.layout.load import Layout, load_plant
from plantgraph.prose import counted
from plantgraph.structure.analysis import Analysis, analysis
from plantgraph.structure.explanation import Explanation, explanation
from plantgraph.structure.listings import Equations, Subsystems, checked_units, chosen_equations
from plantgraph.structure.subsystems import subsystems as all_subsystems

if TYPE_CHECKING:
    from plantgraph.data.read import Data

MAX_LISTED = 1_000_000


def analyze(layout: Layout, data: "Data | None" = None, *, neglect: Iterable[str] = ()) -> Analysis:
    """Every variable's class, and the sensors whose faults look alike.

    With typical values in the layout, or with `data`, also the smallest bias that a month would reveal.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank", "measured": ["Q"]}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> result = analyze(layout)
    >>> result.classes["feed.Q"], result.ambiguity_groups
    ('redundant', (('feed.Q', 'out.Q'),))
    """
    plant, notes, biases = as_checked(load_plant(layout, neglect=neglect), data)
    result = analysis(plant, notes)
    return replace(result, detectable_bias={**result.detectable_bias, **biases})


def explain(layout: Layout, variable: str, *, neglect: Iterable[str] = ()) -> Explanation:
    """Why a variable has its class; its formula if it is observable; otherwise what to measure.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> result = explain({"units": ["tank"], "streams": streams}, "out.Q")
    >>> result.variable_class, result.text
    ('observable', 'feed.Q')
    """
    return explanation(load_plant(layout, neglect=neglect), variable)


def subsystems(layout: Layout, *, around: Sequence[str] = (), limit: int = 100_000) -> Subsystems:
    """The sets of units around which a balance can be drawn; with `around`, those made of these units.

    >>> streams = {"x": {"to": "a"}, "y": {"from": "a", "to": "b"}, "z": {"from": "b"}}
    >>> list(subsystems({"units": ["a", "b"], "streams": streams}))
    [('a',), ('b',), ('a', 'b')]
    """
    require_range("The limit", limit, 0, MAX_LISTED, whole=True)
    plant = load_plant(layout)
    groups = all_subsystems(plant, checked_units(plant, around))
    return Subsystems(tuple(islice(groups, limit)), next(groups, None) is None)


def equations(
    layout: Layout,
    data: "Data | None" = None,
    *,
    substitutions: int | None = None,
    containing: str | None = None,
    around: Sequence[str] = (),
    neglect: Iterable[str] = (),
    rank: bool = False,
    limit: int | None = None,
) -> Equations:
    """Redundancy equations in measured variables: by default a complete set, simplest first.

    `substitutions` lists instead all equations with at most that many substituted variables. `containing`
    and `around` narrow either list. `rank` puts the most sensitive first, by typical values or by `data`.
    A list by `substitutions` stops at 1,000 equations unless there is another `limit`.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank", "measured": ["Q"]}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> list(equations(layout))
    [Flow around the tank: feed.Q - out.Q = 0]
    """
    require_range("The limit", limit or 0, 0, MAX_LISTED, whole=True)
    require_range("The number of substitutions", substitutions or 0, 0, MAX_LISTED, whole=True)
    plant = load_plant(layout, neglect=neglect)
    plant, notes = operating(plant, data) if rank or data is not None else (plant, ())
    result = chosen_equations(plant, substitutions, containing, checked_units(plant, around), limit)
    if not rank and data is None:
        return result
    from plantgraph.structure.practical import sensitivity, typical_state

    state = typical_state(plant, partial=True)
    sensitivities = {
        equation.id: revealed for equation in result if (revealed := sensitivity(plant, state, equation))
    }
    if rank and len(sensitivities) < len(result):
        unranked = counted(len(result) - len(sensitivities), "equation")
        notes += (f"{unranked} could not be ranked: add typical values.",)
    ranked = sorted(
        result,
        key=lambda equation: (
            sensitivities[equation.id].bias if equation.id in sensitivities else float("inf")
        ),
    )
    return replace(
        result, equations=tuple(ranked if rank else result), sensitivity=sensitivities, notes=notes
    )
