"""Plans that narrow the bands of figures: the front of cost against accuracy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.errors import PlantgraphError
from plantgraph.layout.expressions import names_in
from plantgraph.layout.figures import as_shown
from plantgraph.layout.model import Figure, Plant
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.prose import counted, figure, listed, percent
from plantgraph.reconciliation.prospects import OfferedReading, Prospects
from plantgraph.results import Result, frame, plain
from plantgraph.structure.figures import factors_of
from plantgraph.structure.placement.candidates import Prices, total_cost
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.figure_sensors import wanted_sensors
from plantgraph.structure.placement.planning import PlanRequest
from plantgraph.structure.placement.plans import cost_text
from plantgraph.structure.placement.subset_search import ScoredSet, SubsetSearch

# Without a wanted band or a limit, the front goes this many readings beyond the first plan that gives a band.
_FURTHER = 4
# A point is listed only if it narrows the band of the one before by this share.
LEAST_GAIN = 0.01
# A deviation of so many times the figure itself is no knowledge of it.
VAGUE = 10.0
# The search takes no figure for more exact than this share of itself, below which lie rounding errors.
_EXACT = 3e-5
_FRONT_SECONDS = 3.0
_GOAL_KEYS = ("name", "label", "unit", "value", "wanted", "least")


@dataclass(frozen=True)
class WantedBand:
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
    samples: in a campaign, the number of further samples of each variable.
    """

    add: tuple[str, ...]
    daily: tuple[str, ...]
    cost: float
    std: Mapping[str, float]
    optimal: bool
    samples: Mapping[str, int] = field(default_factory=dict)

    def steps(self, plant: Plant) -> list[str]:
        """What to do, in words. A second sample of one water counts only by another method."""
        steps = []
        for name in self.add:
            first = plant.variables.get(name.rpartition("_")[0]) if name not in plant.variables else None
            is_second_sample = first is not None and first.quantity == "concentration"
            steps.append(f"{name} by another method" if is_second_sample else plant.tagged(name))
        return [*steps, *(f"{plant.tagged(name)} daily" for name in self.daily)]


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
        return listed(f"{goal.label} {goal.band(plan.std[name])}" for name, goal in self.figures.items())

    def bands_now(self) -> str:
        return listed(
            f"{goal.label} is {figure(goal.scale * goal.value, 3)} {goal.band(std)}"
            if math.isfinite(std := self.now.std[name])
            else f"{goal.label} cannot be known"
            for name, goal in self.figures.items()
        )

    def summary(self) -> str:
        lines = [f"Now {self.bands_now()}."]
        if self.obstacle:
            lines.append(self.obstacle)
        best = self.plan or (self.front[-1] if self.front else self.now)
        steps = listed(best.steps(self.plant), most=12)
        price = "" if best.cost == len(best.add + best.daily) else f", at a cost of {cost_text(best.cost)}"
        if steps and self.plan:
            lines.append(f"Measure {steps}{price}. That gives {self.bands(best)}.")
            lines.append(
                "This plan is proven the cheapest."
                if best.optimal
                else "This is the cheapest plan that the search found within its limits. It is not proven so."
            )
        elif steps:
            lines.append(f"The dearest plan listed gives {self.bands(best)}: measure {steps}{price}.")
        elif not self.obstacle:
            lines.append(
                "That is within the wanted band." if self.plan else "No plan within the limits gains 1 %."
            )
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        content = {
            "figures": [{key: getattr(goal, key) for key in _GOAL_KEYS} for goal in self.figures.values()],
            "now": vars(self.now),
            "plan": self.plan and vars(self.plan),
            "front": [vars(plan) for plan in self.front],
            "obstacle": self.obstacle or None,
            "notes": self.notes,
        }
        return dict(plain(content))

    def to_frame(self) -> pd.DataFrame:
        rows = [vars(plan) | {f"{name} std": std for name, std in plan.std.items()} for plan in self.front]
        return frame(rows, ["cost", *(f"{name} std" for name in self.figures), "add", "daily", "optimal"])


def accuracy_front(
    prospects: Prospects, wishes: Sequence[WantedBand], request: PlanRequest, notes: Sequence[str]
) -> AccuracyFront:
    """Several figures count by the one that is furthest from its wanted band, or widest for its size."""
    plant, readings = prospects.plant, prospects.readings(request.twins)
    offers, rows = list(readings), list(readings.values())
    numbers = [prospects.figure(require_size(prospects, wish.figure)) / wish.figure.size for wish in wishes]
    figures = np.array([[*prospects.loadings(number), _EXACT * number.value] for number in numbers])
    goals = [
        goal_of(plant, wish, number.value, least)
        for wish, number, least in zip(wishes, numbers, prospects.stds_after(numbers, rows), strict=True)
    ]

    def stds_with(members: Sequence[int]) -> list[float]:
        return prospects.stds_after(numbers, [rows[member] for member in members])

    def plan_of(members: Sequence[int], optimal: bool) -> AccuracyPlan:
        chosen = [offers[member] for member in members]
        add = tuple(offer.name for offer in chosen if not offer.daily)
        daily = tuple(offer.name for offer in chosen if offer.daily)
        stds = dict(zip((goal.name for goal in goals), stds_with(members), strict=True))
        return AccuracyPlan(
            add, daily, total_cost(plant, [offer.variable for offer in chosen]), stds, optimal
        )

    scales = np.array([goal.wanted or abs(goal.value) for goal in goals])
    prices, ceiling = _prices(plant, offers, request.budget)
    search = SubsetSearch(
        np.reshape([np.append(row, 0) for row in rows], (len(rows), figures.shape[1])),
        figures / scales[:, None],
        prices,
        request.add,
        max(1.0, *((VAGUE * goal.value / scale) ** 2 for goal, scale in zip(goals, scales, strict=True))),
        lambda members: not np.isnan(stds_with(members)).any(),
    )
    has_wanted_bands = goals[0].wanted is not None
    too_wide = (
        number for number, goal in zip(numbers, goals, strict=True) if goal.least > (goal.wanted or math.inf)
    )
    weightiest = dict.fromkeys(name for number in too_wide for name in prospects.weightiest(number, readings))
    obstacle = _beyond_reach(goals, [plant.tagged(name) for name in weightiest], request)
    chosen, proven, ceiling = _run_search(search, prices, ceiling, has_wanted_bands and not obstacle, request)
    if has_wanted_bands and not obstacle and not chosen:
        claim = "No plan within the limits meets" if proven else "No plan was found in time that meets"
        obstacle = f"{claim} the wanted band. Raise the {'limits' if proven else 'time limit'}."
    front = [
        plan_of(point.members, proven if point == chosen else point.price <= search.proven)
        for point in _worth_listing([point for point in search.front if point.price <= ceiling], chosen)
    ]
    all_notes = (*_assumptions(prospects, request), *period_notes(prospects), *notes)
    by_name = {goal.name: goal for goal in goals}
    return AccuracyFront(
        plant, by_name, plan_of((), True), tuple(front), chosen and front[-1], obstacle, all_notes
    )


def _run_search(
    search: SubsetSearch, prices: Sequence[int], ceiling: int, reachable: bool, request: PlanRequest
) -> tuple[ScoredSet | None, bool, int]:
    """The cheapest set that meets the wanted bands, whether that is proven, and the price of the front's end.

    A score of 1 meets the bands. Unless they are `reachable`, only the front is sought.
    """
    clock, proven = SearchClock(request.seconds), True
    further = None if reachable or request.add is not None or request.budget is not None else _FURTHER
    if request.add is not None:
        ceiling = min(ceiling, sum(sorted(prices, reverse=True)[: request.add]))
    first_pass = clock.lasting(clock.left / 2).for_first_pass()
    ceiling = search.fill_front(ceiling, 1.0 if reachable else 0.0, further, first_pass)

    def chosen() -> ScoredSet | None:
        return next((point for point in search.front if point.score <= 1 and reachable), None)

    if reachable:
        proven = search.reach(ceiling, 1.0, clock)
    if cheapest := chosen():
        ceiling, clock = cheapest.price, clock.lasting(min(clock.left, _FRONT_SECONDS))
    search.prove(ceiling, clock)
    return chosen(), proven, ceiling


def _worth_listing(points: Sequence[ScoredSet], chosen: ScoredSet | None) -> Iterator[ScoredSet]:
    last_score = math.inf
    for point in points:
        if point == chosen or point.score <= last_score * (1 - LEAST_GAIN) ** 2:
            last_score = point.score
            yield point
        if point == chosen:
            return


def _prices(plant: Plant, offers: Sequence[OfferedReading], budget: float | None) -> tuple[list[int], int]:
    """Whole numbers without a common divisor, and the most that a plan may spend."""
    exact = Prices(plant, {offer.variable for offer in offers})
    prices = [exact.bare(exact[offer.variable]) for offer in offers]
    unit = math.gcd(*prices) or 1
    if sum(prices) // unit >= 2**62:
        raise PlantgraphError("The layout's costs have too many digits to add up exactly. Round them.")
    ceiling = sum(prices) if budget is None else min(sum(prices), exact.bare(exact.ceiling(budget)))
    return [price // unit for price in prices], ceiling // unit


def require_size(prospects: Prospects, key_figure: Figure) -> Figure:
    """A band can be predicted only at the figure's value, so readings or typical values must give that."""
    plant, part = prospects.plant, prospects.means.parts[0]
    number, expression = prospects.figure(key_figure), key_figure.expression
    if number.known:
        return key_figure
    idle, given = part.stretch.service.idle, prospects.measured | prospects.typical
    if wanted_sensors(part.plant, expression, given, idle) == ():
        if math.isfinite(number.value):
            return key_figure
        raise PlantgraphError(
            f"{key_figure.label} has no value: it divides by zero, or needs the volume of a tank whose "
            'level is not read. "balance" shows what there is.'
        )
    names = [name for operand in names_in(expression) for name in factors_of(plant, operand.text)]
    lacking = listed(dict.fromkeys(name for name in names if name not in prospects.sized), most=6)
    enough = wanted_sensors(part.plant, expression, prospects.measured, idle)
    raise PlantgraphError(
        f"The band of {key_figure.label} depends on the size of {lacking}, which nothing tells. Add a rough "
        "value to the stream, as in typical: {Q: 170, COD: 500}."
        + (f" To know the figure at all, measure {listed(enough, most=8)}." if enough else "")
    )


def goal_of(plant: Plant, wish: WantedBand, value: float, least: float) -> Goal:
    key_figure, wanted = wish.figure, None
    if not value and (wish.relative or wish.band is None):
        raise PlantgraphError(
            f"{key_figure.label} is zero, so no band is a share of it. Give one in its unit."
        )
    if wish.band is not None:
        wanted = wish.band * (abs(value) if wish.relative else 1) / DEVIATIONS
    return Goal(
        key_figure.name, key_figure.label, key_figure.unit, value, wanted, least, *as_shown(plant, key_figure)
    )


def _beyond_reach(goals: Sequence[Goal], to_calibrate: Sequence[str], request: PlanRequest) -> str:
    """A sentence on what not even all readings on offer achieve, or nothing."""
    if unknown := [goal.label for goal in goals if math.isnan(goal.least)]:
        return (
            f'No plan makes {listed(unknown)} known: that takes a variable that is listed as "unmeasurable".'
        )
    short = [f"{g.label} {g.band(g.least)}" for g in goals if g.wanted is not None and g.least > g.wanted]
    if not short:
        return ""
    remedy = f'Calibrate {listed(to_calibrate) or "the sensors"}, and declare the better "accuracy"'
    if not request.twins:
        remedy += ", or allow twins"
    return f"No plan meets the wanted band: all that can be measured gives {listed(short)}. {remedy}."


def _assumptions(prospects: Prospects, request: PlanRequest) -> Iterator[str]:
    examples = {variable.quantity: variable for variable in prospects.plant.variables.values()}
    errors = listed(f"{percent(prospects.error_of(examples[kind]), 1)} for a {kind}" for kind in examples)
    yield (
        f"A new sensor's mean is taken to have a deviation of {errors}. One water sampled twice by one "
        "method counts once."
    )
    if unsized := [
        offer.name for offer in prospects.places(request.twins) if offer.variable not in prospects.sized
    ]:
        yield f"Not on offer, for want of typical values: {listed(unsized, most=6)}."


def period_notes(prospects: Prospects) -> Iterator[str]:
    if len(prospects.means.steps) < len(prospects.means.record.timeline):
        steps = counted(len(prospects.means.steps), "day")
        yield f"The plan is for the plant as it ran longest, on {steps}."
