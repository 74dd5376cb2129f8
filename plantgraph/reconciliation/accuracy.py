"""Plans that narrow the bands of figures: the front of cost against accuracy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.errors import PlantgraphError
from plantgraph.layout.expressions import names_in
from plantgraph.layout.figures import as_shown
from plantgraph.layout.model import Figure, Plant
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.prose import counted, figure, listed, percent
from plantgraph.reconciliation.prospects import Offer, Prospects
from plantgraph.results import Result, frame, plain
from plantgraph.structure.figures import factors_of
from plantgraph.structure.placement.candidates import Prices, total_cost
from plantgraph.structure.placement.clock import Clock
from plantgraph.structure.placement.narrowing import Narrowing, Point
from plantgraph.structure.placement.planning import Request
from plantgraph.structure.placement.plans import cost_text
from plantgraph.structure.placement.wanting import wanted_sensors

# Without a wanted band or a limit, the front goes this many readings beyond the first plan that gives a band.
_FURTHER = 4
# A point is listed only if it narrows the band of the one before by this share.
_LEAST_GAIN = 0.01
# A deviation of so many times the figure itself is no knowledge of it.
_VAGUE = 10.0
# The search takes no figure for more exact than this share of itself, below which lie rounding errors.
_EXACT = 3e-5
_FRONT_SECONDS = 3.0
_GOAL_KEYS = ("name", "label", "unit", "value", "wanted", "least")


@dataclass(frozen=True)
class Wish:
    """A figure with the `band` wanted of it, in its own unit or, if `relative`, as a share of its value."""

    figure: Figure
    band: float | None = None
    relative: bool = False


@dataclass(frozen=True)
class Goal:
    """A figure's `value`, and the `wanted` and the `least` standard deviation, all in its own `unit`.

    `least` is that with everything on offer. It is NaN if the figure is unknown even then. People see it in
    the unit `shown`, by the factor `scale`.
    """

    name: str
    label: str
    unit: str
    value: float
    wanted: float | None
    least: float
    shown: str
    scale: float

    def band(self, std: float) -> str:
        """`± 0.41 d`."""
        return f"± {figure(DEVIATIONS * self.scale * std, 2)} {self.shown}".rstrip()


@dataclass(frozen=True)
class AccuracyPlan:
    """Sensors to `add`, existing ones to read `daily`, and each figure's standard deviation afterwards.

    optimal: proven that no cheaper plan does as well or, for the chosen one, meets the wanted bands.
    """

    add: tuple[str, ...]
    daily: tuple[str, ...]
    cost: float
    std: Mapping[str, float]
    optimal: bool

    def steps(self, plant: Plant) -> list[str]:
        return [*map(plant.tagged, self.add), *(f"{plant.tagged(name)} daily" for name in self.daily)]


@dataclass(frozen=True, repr=False, eq=False)
class AccuracyFront(Result):
    """The plans that no cheaper one equals, from the plant as it is `now` to the dearest.

    `plan` is the cheapest that meets the wanted bands. It is None if none are wanted, or none was found.
    """

    plant: Plant
    figures: Mapping[str, Goal]
    now: AccuracyPlan
    front: tuple[AccuracyPlan, ...]
    plan: AccuracyPlan | None
    obstacle: str = ""
    notes: tuple[str, ...] = ()

    def bands(self, plan: AccuracyPlan) -> str:
        return listed(f"{one.label} {one.band(plan.std[name])}" for name, one in self.figures.items())

    def summary(self) -> str:
        now = listed(
            f"{one.label} is {figure(one.scale * one.value, 3)} {one.band(std)}"
            if math.isfinite(std := self.now.std[name])
            else f"{one.label} cannot be known"
            for name, one in self.figures.items()
        )
        lines = [f"Now {now}.", *filter(None, [self.obstacle])]
        best = self.plan or (self.front[-1] if self.front else self.now)
        steps = listed(best.steps(self.plant), most=12)
        price = "" if best.cost == len(best.add + best.daily) else f", at a cost of {cost_text(best.cost)}"
        if not steps:
            nothing = (
                "That is within the wanted band." if self.plan else "No plan within the limits gains 1 %."
            )
            return "\n".join([*lines, *[nothing] * (not self.obstacle)])
        if not self.plan:
            return "\n".join(
                [*lines, f"The dearest plan listed gives {self.bands(best)}: measure {steps}{price}."]
            )
        proof = (
            "This plan is proven the cheapest."
            if best.optimal
            else "This is the cheapest plan that the search found within its limits. It is not proven so."
        )
        return "\n".join([*lines, f"Measure {steps}{price}. That gives {self.bands(best)}.", proof])

    def to_dict(self) -> dict[str, Any]:
        content = {
            "figures": [{key: getattr(one, key) for key in _GOAL_KEYS} for one in self.figures.values()],
            "now": vars(self.now),
            "plan": self.plan and vars(self.plan),
            "front": [vars(one) for one in self.front],
            "obstacle": self.obstacle or None,
            "notes": self.notes,
        }
        return dict(plain(content))

    def to_frame(self) -> pd.DataFrame:
        rows = [vars(one) | {f"{name} std": std for name, std in one.std.items()} for one in self.front]
        return frame(rows, ["cost", *(f"{name} std" for name in self.figures), "add", "daily", "optimal"])


def accuracy_front(
    prospects: Prospects, wishes: Sequence[Wish], request: Request, notes: Sequence[str]
) -> AccuracyFront:
    """Several figures count by the one that is furthest from its wanted band, or widest for its size."""
    plant, readings = prospects.plant, prospects.readings(request.twins)
    offers, rows = list(readings), list(readings.values())
    numbers = [prospects.figure(_sized(prospects, wish.figure)) / wish.figure.size for wish in wishes]
    figures = np.array([[*prospects.loadings(one), _EXACT * one.value] for one in numbers])
    goals = [
        _goal(plant, wish, number.value, least)
        for wish, number, least in zip(wishes, numbers, prospects.left(numbers, rows), strict=True)
    ]

    def plan(members: Sequence[int], optimal: bool) -> AccuracyPlan:
        chosen, std = [offers[at] for at in members], prospects.left(numbers, [rows[at] for at in members])
        add, daily = (tuple(one.name for one in chosen if one.daily == kind) for kind in (False, True))
        cost = total_cost(plant, [one.variable for one in chosen])
        return AccuracyPlan(add, daily, cost, {g.name: s for g, s in zip(goals, std, strict=True)}, optimal)

    scales = np.array([goal.wanted or abs(goal.value) for goal in goals])
    prices, ceiling = _prices(plant, offers, request.budget)
    search = Narrowing(
        np.reshape([np.append(row, 0) for row in rows], (len(rows), figures.shape[1])),
        figures / scales[:, None],
        prices,
        request.add,
        max(1.0, *((_VAGUE * goal.value / scale) ** 2 for goal, scale in zip(goals, scales, strict=True))),
        lambda members: not np.isnan(prospects.left(numbers, [rows[at] for at in members])).any(),
    )
    wanted = goals[0].wanted is not None
    obstacle = _beyond_reach(goals, request)
    chosen, proven, ceiling = _searched(search, prices, ceiling, wanted and not obstacle, request)
    if wanted and not obstacle and not chosen:
        claim = "No plan within the limits meets" if proven else "No plan was found in time that meets"
        obstacle = f"{claim} the wanted band. Raise the {'limits' if proven else 'time limit'}."
    front = [
        plan(one.members, proven if one == chosen else one.price <= search.proven)
        for one in _worth_listing([one for one in search.front if one.price <= ceiling], chosen)
    ]
    remarks = (*_assumptions(prospects, request), *notes)
    by_name = {goal.name: goal for goal in goals}
    return AccuracyFront(
        plant, by_name, plan((), True), tuple(front), chosen and front[-1], obstacle, remarks
    )


def _searched(
    search: Narrowing, prices: Sequence[int], ceiling: int, reachable: bool, request: Request
) -> tuple[Point | None, bool, int]:
    """The cheapest point that meets the wish, whether that is proven, and the price of the front's end."""
    clock, proven = Clock(request.seconds), True
    further = None if reachable or request.add is not None or request.budget is not None else _FURTHER
    if request.add is not None:
        ceiling = min(ceiling, sum(sorted(prices, reverse=True)[: request.add]))
    ceiling = search.sketch(
        ceiling, float(reachable), further, clock.lasting(clock.left / 2).for_first_pass()
    )

    def chosen() -> Point | None:
        return next((one for one in search.front if one.score <= 1 and reachable), None)

    if reachable:
        proven = search.reach(ceiling, 1.0, clock)
    if point := chosen():
        ceiling, clock = point.price, clock.lasting(min(clock.left, _FRONT_SECONDS))
    search.prove(ceiling, clock)
    return chosen(), proven, ceiling


def _worth_listing(points: Sequence[Point], chosen: Point | None) -> Iterator[Point]:
    last = math.inf
    for point in points:
        if point == chosen or point.score <= last * (1 - _LEAST_GAIN) ** 2:
            last = point.score
            yield point
        if point == chosen:
            return


def _prices(plant: Plant, offers: Sequence[Offer], budget: float | None) -> tuple[list[int], int]:
    """Whole numbers without a common divisor, and the most that a plan may spend."""
    exact = Prices(plant, {one.variable for one in offers})
    prices = [exact.bare(exact[one.variable]) for one in offers]
    unit = math.gcd(*prices) or 1
    if sum(prices) // unit >= 2**62:
        raise PlantgraphError("The layout's costs have too many digits to add up exactly. Round them.")
    ceiling = sum(prices) if budget is None else min(sum(prices), exact.bare(exact.ceiling(budget)))
    return [price // unit for price in prices], ceiling // unit


def _sized(prospects: Prospects, one: Figure) -> Figure:
    """Its band can be foretold only at its value, which readings or typical values must give."""
    plant, part = prospects.plant, prospects.means.parts[0]
    number = prospects.figure(one)
    if number.known:
        return one
    idle, given = part.stretch.service.idle, prospects.measured | prospects.typical
    if wanted_sensors(part.plant, one.expression, given, idle) == ():
        if math.isfinite(number.value):
            return one
        raise PlantgraphError(
            f"{one.label} has no value: it divides by zero, or needs the volume of a tank whose level is not "
            'read. "balance" shows what there is.'
        )
    names = [name for operand in names_in(one.expression) for name in factors_of(plant, operand.text)]
    lacking = listed(dict.fromkeys(name for name in names if name not in prospects.sized), most=6)
    enough = wanted_sensors(part.plant, one.expression, prospects.measured, idle)
    raise PlantgraphError(
        f"The band of {one.label} depends on the size of {lacking}, which nothing tells. Add a rough value "
        "to the stream, as in typical: {Q: 170, COD: 500}."
        + (f" To know the figure at all, measure {listed(enough, most=8)}." if enough else "")
    )


def _goal(plant: Plant, wish: Wish, value: float, least: float) -> Goal:
    one = wish.figure
    if not value and (wish.relative or wish.band is None):
        raise PlantgraphError(f"{one.label} is zero, so no band is a share of it. Give one in its unit.")
    wanted = wish.band and wish.band * (abs(value) if wish.relative else 1) / DEVIATIONS
    return Goal(one.name, one.label, one.unit, value, wanted, least, *as_shown(plant, one))


def _beyond_reach(goals: Sequence[Goal], request: Request) -> str:
    """What not even all readings on offer achieve."""
    if unknown := [goal.label for goal in goals if math.isnan(goal.least)]:
        return (
            f'No plan makes {listed(unknown)} known: that takes a variable that is listed as "unmeasurable".'
        )
    short = [f"{g.label} {g.band(g.least)}" for g in goals if g.wanted is not None and g.least > g.wanted]
    remedy = 'Calibrate, and declare the better "accuracy"' + ", or allow twins" * (not request.twins)
    return f"No plan meets the wanted band: all that can be measured gives {listed(short)}. {remedy}." * bool(
        short
    )


def _assumptions(prospects: Prospects, request: Request) -> Iterator[str]:
    plant = prospects.plant
    kinds = {one.quantity: one for one in plant.variables.values()}
    errors = listed(f"{percent(prospects.error_of(one), 1)} for a {kind}" for kind, one in kinds.items())
    yield (f"A new sensor's mean is taken to have a deviation of {errors}, independent of all others.")
    if unsized := [
        one.name for one in prospects.places(request.twins) if one.variable not in prospects.sized
    ]:
        yield f"Not on offer, for want of typical values: {listed(unsized, most=6)}."
    if len(prospects.means.steps) < len(prospects.means.record.timeline):
        steps = counted(len(prospects.means.steps), "day")
        yield f"The plan is for the plant as it ran longest, on {steps}."
