"""Where further sensors help most."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, get_args

from plantgraph.api.operating import operating
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.structure.placement import pareto
from plantgraph.structure.placement.pareto import ParetoFront
from plantgraph.structure.placement.planning import (
    PlanRequest,
    assess_sensors,
    best_plans,
    cheapest_plans,
    most_sensitive_plans,
)
from plantgraph.structure.placement.plans import AimName, Placement, Plan
from plantgraph.structure.placement.ranking import Ranking, ranking
from plantgraph.structure.placement.shortfall import Shortfalls, shortfalls

if TYPE_CHECKING:
    from plantgraph.data.read import Data

MAX_PLANS = 100


def place(
    layout: Layout,
    data: "Data | None" = None,
    *,
    add: int | None = None,
    budget: float | None = None,
    aim: AimName = "redundant",
    watch: Iterable[str] = (),
    observable: Iterable[str] = (),
    redundant: Iterable[str] = (),
    twins: bool = False,
    plans: int = 5,
    time_limit: float = 20.0,
    neglect: Iterable[str] = (),
) -> Placement:
    """The best plans of at most `add` sensors that cost at most `budget`; with neither, of one sensor.

    The aim is to check the most existing sensors ("redundant"), to tell the most of their faults apart
    ("isolate"), or to lower the mean detectable bias of the `watch`ed sensors or of all ("bias").
    Naming variables as `observable` or `redundant`, or "all", asks instead for the cheapest plans that make
    them so. `twins` allows second sensors. A search that `time_limit` seconds cut short is not `optimal`.
    For the aim "bias", `data` takes the place of the layout's typical values and errors.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> place(layout, add=1)[0].add
    ('out.Q',)
    """
    plant = load_plant(layout, neglect=neglect)
    if aim not in get_args(AimName):
        raise PlantgraphError(f'There is no aim "{aim}". {suggestion(str(aim), get_args(AimName))}')
    check_limits(add, budget, time_limit)
    if not isinstance(plans, Integral) or not 1 <= plans <= MAX_PLANS:
        raise PlantgraphError(f"The number of plans must be a whole number from 1 to {MAX_PLANS}.")
    to_know, to_check, watched = (_names(plant, names) for names in (observable, redundant, watch))
    if watched and aim != "bias":
        raise PlantgraphError('Watched sensors belong to the aim "bias". Choose that aim, or watch none.')
    if data is not None and aim != "bias":
        raise PlantgraphError('Data serves only the aim "bias". Choose that aim, or leave the data out.')
    if to_know or to_check:
        if aim != "redundant":
            raise PlantgraphError(f'Named variables are an aim of their own. Drop them, or the aim "{aim}".')
        to_know, to_check = (
            _variables(plant, to_know, plant.variables),
            _variables(plant, to_check, plant.sensors),
        )
        return cheapest_plans(plant, to_know, to_check, PlanRequest(add, budget, twins, plans, time_limit))
    request = PlanRequest(1 if add is None and budget is None else add, budget, twins, plans, time_limit)
    if aim != "bias":
        return best_plans(plant, aim, request)
    watched = _variables(plant, watched, ())
    for name in watched:
        if name not in plant.sensors:
            raise PlantgraphError(f'"{name}" has no sensor, so it has no bias. Watch a measured variable.')
    plant, notes = operating(plant, data)
    placement = most_sensitive_plans(plant, watched, request)
    return replace(placement, notes=(*placement.notes, *notes))


def try_sensors(layout: Layout, sensors: Iterable[str], *, neglect: Iterable[str] = ()) -> Plan:
    """What a plan of your own would buy. Naming a measured variable adds a twin.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> try_sensors(layout, ["out.Q"]).newly_redundant
    ('feed.Q',)
    """
    plant = load_plant(layout, neglect=neglect)
    return assess_sensors(plant, _names(plant, sensors))


def rank_sensors(layout: Layout, *, twins: bool = False, neglect: Iterable[str] = ()) -> Ranking:
    """Every candidate sensor with what it would gain by itself, best first.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> rank_sensors(layout).candidates[0].name
    'out.Q'
    """
    return ranking(load_plant(layout, neglect=neglect), twins)


def balances_for(layout: Layout, variable: str, *, neglect: Iterable[str] = ()) -> Shortfalls:
    """The balances with a variable that lack the fewest measurements, and what those are.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> balances_for(layout, "feed.Q").balances[0].lacks
    ('out.Q',)
    """
    return shortfalls(load_plant(layout, neglect=neglect), variable)


def pareto_front(
    layout: Layout,
    *,
    add: int | None = None,
    budget: float | None = None,
    twins: bool = False,
    time_limit: float = 20.0,
    neglect: Iterable[str] = (),
) -> ParetoFront:
    """The best trade-offs of sensors, observable variables and redundant sensors, with all tied layouts.

    The existing sensors stay. `add` and `budget` limit what is added to them.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> [(point.sensors, point.redundant) for point in pareto_front(layout).front]
    [(1, 0), (2, 2)]
    """
    check_limits(add, budget, time_limit)
    return pareto.pareto_front(load_plant(layout, neglect=neglect), add, budget, twins, time_limit)


def check_limits(add: object, budget: object, seconds: object) -> None:
    if add is not None and not (isinstance(add, Integral) and int(add) >= 0):
        raise PlantgraphError("The number of sensors to add must be a whole number, 0 or more.")
    if budget is not None and not (isinstance(budget, Real) and 0 <= float(budget) < math.inf):
        raise PlantgraphError(
            "The budget must be a finite number, 0 or more, in the unit of the layout's costs."
        )
    if not (isinstance(seconds, Real) and float(seconds) > 0):
        raise PlantgraphError("The time limit must be a number of seconds above zero.")


def _names(plant: Plant, given: Iterable[str]) -> list[str]:
    """As a user writes them: one name or several, in a list or with commas between them."""
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    parts = ([name] if name in plant.variables else name.split(",") for name in map(str, names))
    return list(
        dict.fromkeys(
            part if part in plant.variables else part.strip()
            for parts_of_name in parts
            for part in parts_of_name
        )
    )


def _variables(plant: Plant, names: list[str], everything: Collection[str]) -> list[str]:
    groups = (everything if name == "all" else [plant.variable(name).name] for name in names)
    return list(dict.fromkeys(name for group in groups for name in group))
