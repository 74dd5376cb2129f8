"""A measuring campaign: what to sample and how often, to know figures to a band at the least cost."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Figure
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.prose import counted, listed, percent
from plantgraph.reconciliation.accuracy import (
    LEAST_GAIN,
    VAGUE,
    AccuracyFront,
    AccuracyPlan,
    Goal,
    WantedBand,
    goal_of,
    period_notes,
    require_size,
)
from plantgraph.reconciliation.campaign_days import sampling_days
from plantgraph.reconciliation.campaign_model import CampaignModel, SamplingPoint
from plantgraph.reconciliation.prospects import Prospects
from plantgraph.results import frame, plain
from plantgraph.structure.placement.allocation import SamplingProblem, best_allocation, cheapest_allocation
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.figure_sensors import wanted_sensors
from plantgraph.structure.placement.planning import PlanRequest
from plantgraph.structure.placement.plans import cost_text

# With no band and no budget, the plan comes within this factor of the narrowest band that sampling can give.
_NEAR_NARROWEST = 1.1
# Up to so many samples at one place, every count is tried. Beyond, the counts rise in steps of a tenth.
_EVERY_COUNT = 31
# The search for plans that are only listed, since none meets the wanted band.
_FRONT_SECONDS = 2.0
_MOST_CALIBRATIONS = 6
# A calibration halves a lasting error, and at most twice.
_BEST_CALIBRATION = 0.25


@dataclass(frozen=True)
class Calibration:
    """A lasting error brought from `accuracy` to `needed`, both as fractions.

    `std` is each figure's with this and all earlier calibrations, and with every sample on offer.
    """

    variable: str
    accuracy: float
    needed: float
    std: Mapping[str, float]


@dataclass(frozen=True, repr=False, eq=False)
class Campaign(AccuracyFront):
    """Plans for a campaign of so many `days`. `now` is the routine data alone, and `plan` adds its `samples`.

    schedule: for each variable of the plan, the days on which it is sampled. Day 1 is a Monday.
    calibrations: those that would help, if no samples meet the wanted band.
    aim: what the plan was chosen for: the wanted "band", the "budget", or to come near the "narrowest" band.
    """

    days: int = 0
    schedule: Mapping[str, Sequence[int]] = field(default_factory=dict)
    calibrations: tuple[Calibration, ...] = ()
    aim: str = "band"

    def summary(self) -> str:
        lines = [f"Over {counted(self.days, 'day')} of routine data, {self.bands_now()}."]
        if self.plan is None:
            return "\n".join([*lines, self.obstacle])
        if not self.plan.samples:
            reasons = {
                "band": "That is within the wanted band.",
                "budget": "No sample within the budget narrows that.",
                "narrowest": "Further samples would narrow that by less than a tenth.",
            }
            return "\n".join([*lines, reasons[self.aim]])
        analyses = counted(sum(self.plan.samples.values()), "further analysis", "further analyses")
        lines.append(
            f"Take {analyses}, at a cost of {cost_text(self.plan.cost)}. That gives {self.bands(self.plan)}."
        )
        best = {
            "band": "the cheapest",
            "budget": "the best for the budget",
            "narrowest": "the cheapest that comes within a tenth of the narrowest band",
        }[self.aim]
        if self.plan.optimal:
            return "\n".join([*lines, f"This plan is proven {best}."])
        return "\n".join(
            [*lines, f"Of the plans that the search found in time, this is {best}. It is not proven so."]
        )

    def to_dict(self) -> dict[str, Any]:
        calibrations = [vars(calibration) for calibration in self.calibrations]
        return super().to_dict() | dict(
            plain({"days": self.days, "schedule": self.schedule, "calibrations": calibrations})
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each variable of the plan."""
        samples = self.plan.samples if self.plan else {}
        rows = [
            {
                "variable": name,
                "samples": count,
                "cost": count * (self.plant.variables[name].sample_cost or 0),
            }
            | {"days": tuple(self.schedule[name])}
            for name, count in samples.items()
        ]
        return frame(rows, ["variable", "samples", "cost", "days"])


def plan_campaign(
    prospects: Prospects, wishes: Sequence[WantedBand], days: int, request: PlanRequest, notes: Sequence[str]
) -> Campaign:
    """Several figures count by the one that is furthest from its band."""
    model = CampaignModel(prospects, days)
    values, rows = zip(*(model.figure(require_size(prospects, wish.figure)) for wish in wishes), strict=True)
    gradients, offers = np.array(rows), _Offers(model)
    narrowest = model.stds(gradients, offers.most).tolist()
    for wish, std in zip(wishes, narrowest, strict=True):
        if math.isnan(std):
            raise _unknowable(model, wish.figure)
    goals = [goal_of(model.plant, *own) for own in zip(wishes, values, narrowest, strict=True)]

    def plan_of(levels: Indices, optimal: bool) -> AccuracyPlan:
        samples = offers.samples(levels)
        stds = dict(zip((goal.name for goal in goals), model.stds(gradients, samples).tolist(), strict=True))
        new = tuple(name for name in samples if name not in prospects.measured)
        return AccuracyPlan(
            new, (), float(int(problem.price(levels)) * offers.price_unit), stds, optimal, samples
        )

    out_of_reach = any(goal.wanted is not None and goal.least > goal.wanted for goal in goals)
    aim = "band" if goals[0].wanted is not None else "narrowest" if request.budget is None else "budget"
    if aim == "budget":
        scales = [abs(goal.value) for goal in goals]
    else:
        near = [_NEAR_NARROWEST * goal.least or 1.0 for goal in goals]
        scales = [
            goal.wanted if goal.wanted and goal.wanted >= goal.least else own
            for goal, own in zip(goals, near, strict=True)
        ]
    problem = offers.problem(gradients / np.array(scales)[:, None])
    ceiling = offers.ceiling(request.budget)
    clock = SearchClock(min(request.seconds, _FRONT_SECONDS) if out_of_reach else request.seconds)
    if aim == "budget":
        levels, optimal = best_allocation(problem, VAGUE**2, ceiling, clock)
    else:
        levels, optimal = cheapest_allocation(problem, 1.0, ceiling, clock)
    now = plan_of(np.zeros(len(problem.places), dtype=np.intp), True)
    front = []
    if levels is not None:
        front = [
            *(plan_of(part, False) for part in _cheaper_parts(problem, levels)),
            plan_of(levels, optimal),
        ]
    front = [plan for plan in front if not any(map(math.isnan, plan.std.values()))]
    calibrations, obstacle = tuple[Calibration, ...](), ""
    if out_of_reach:
        calibrations = _calibrations(model, gradients, goals, offers.most)
        obstacle = _out_of_reach(model, goals, calibrations)
    elif not front:
        wanted = "meets the wanted band" if aim == "band" else "gives a band"
        claim = (
            f"No plan within the budget {wanted}" if optimal else f"No plan was found in time that {wanted}"
        )
        obstacle = f"{claim}. Raise the {'budget' if optimal else 'time limit'}."
    plan = None if obstacle else front[-1]
    schedule = sampling_days(model, plan.samples) if plan else {}
    all_notes = (*_assumptions(model), *period_notes(prospects), *notes)
    by_name = {goal.name: goal for goal in goals}
    return Campaign(
        model.plant, by_name, now, tuple(front), plan, obstacle, all_notes, days, schedule, calibrations, aim
    )


class _Offers:
    """The points at which further samples can be bought, with the counts that are tried at each."""

    def __init__(self, model: CampaignModel) -> None:
        self._model, order = model, list(model.plant.variables)
        on_offer = (point for point in model.points if point.variable and point.errors.routine < model.days)
        self._points = sorted(on_offer, key=lambda point: order.index(point.name))
        self._counts = [_counts_up_to(model.days - point.errors.routine) for point in self._points]
        self.most = {point.name: counts[-1] for point, counts in zip(self._points, self._counts, strict=True)}
        # Prices become whole multiples of their largest common divisor, so that they add up exactly.
        prices = [Fraction(str(point.price)) for point in self._points]
        denominator = math.lcm(*(price.denominator for price in prices))
        self.price_unit = Fraction(
            math.gcd(*(int(price * denominator) for price in prices)) or 1, denominator
        )
        self._prices = [int(price / self.price_unit) for price in prices]
        if sum(self._prices) * model.days > 1e9:
            raise PlantgraphError(
                'The prices in "sample_cost" have too many digits to add up exactly. Round them.'
            )

    def samples(self, levels: Indices) -> dict[str, int]:
        chosen = zip(self._points, self._counts, levels, strict=True)
        return {point.name: counts[level] for point, counts, level in chosen if level}

    def ceiling(self, budget: float | None) -> float:
        return math.inf if budget is None else min(math.floor(Fraction(str(budget)) / self.price_unit), 1e10)

    def problem(self, gradients: Array) -> SamplingProblem:
        shape, days = (len(self._points), max(map(len, self._counts), default=1)), self._model.days
        precisions, prices = np.zeros(shape), np.full(shape, math.inf)
        for place, (point, counts) in enumerate(zip(self._points, self._counts, strict=True)):
            totals = np.array([point.errors.precision(count, days) for count in counts])
            precisions[place, : len(counts)] = totals - totals[0]
            prices[place, : len(counts)] = np.multiply(counts, self._prices[place])
        rows = self._model.whitened(np.vstack([*(point.row for point in self._points), gradients]))
        return SamplingProblem(rows[: shape[0]], rows[shape[0] :], precisions, prices)


def _counts_up_to(most: int) -> list[int]:
    counts = list(range(min(most, _EVERY_COUNT) + 1))
    while counts[-1] < most:
        counts.append(min(round(1.1 * counts[-1]), most))
    return counts


def _cheaper_parts(problem: SamplingProblem, levels: Indices) -> Iterator[Indices]:
    """Parts of an allocation that show what less money buys, cheapest first.

    Each costs at most two thirds of the next, and gains noticeably on the one before.
    """
    parts, price = [], problem.price(levels)
    for thinner in problem.thinned(levels, 25 * problem.score(levels)):
        if 0 < problem.price(thinner) <= 2 * price / 3:
            parts.append(thinner)
            price = problem.price(thinner)
    score = problem.score(0 * levels)
    for part in reversed(parts):
        if problem.score(part) <= score * (1 - LEAST_GAIN) ** 2:
            score = problem.score(part)
            yield part


def _unknowable(model: CampaignModel, figure: Figure) -> PlantgraphError:
    prospects, part = model.prospects, model.prospects.longest
    read = {point.name for point in model.points if point.variable or point.errors.routine}
    lacking = wanted_sensors(
        part.plant, figure.expression, {*read, *part.setup.assumed}, part.stretch.service.idle
    )
    if lacking is None:
        remedy = 'It needs a variable that is listed as "unmeasurable".'
    else:
        sampled = [name for name in lacking if model.plant.variables[name].quantity == "concentration"]
        steps = []
        if unpriced := [name for name in sampled if name not in prospects.priced]:
            steps.append(f'give {listed(unpriced, most=8)} a "sample_cost"')
        if unsized := [name for name in sampled if name in prospects.priced]:
            steps.append(f'give {listed(unsized, most=8)} a "typical" value')
        if meters := [name for name in lacking if name not in sampled]:
            steps.append(f"measure {listed(meters, most=8)}")
        remedy = f"To change that, {listed(steps) or 'give its streams typical values'}."
    return PlantgraphError(f"No campaign makes {figure.label} known. {remedy}")


def _calibrations(
    model: CampaignModel, gradients: Array, goals: Sequence[Goal], samples: Mapping[str, int]
) -> tuple[Calibration, ...]:
    """Halves the lasting error that helps most, repeatedly, until the bands are met or nothing helps."""
    wanted, names = np.array([goal.wanted for goal in goals]), [goal.name for goal in goals]

    def excess(points: Sequence[SamplingPoint]) -> float:
        return float(np.log(np.maximum(model.stds(gradients, samples, points) / wanted, 1.0)).sum())

    def with_factors(factors: Mapping[int, float]) -> list[SamplingPoint]:
        return [
            replace(
                point, errors=replace(point.errors, lasting=point.errors.lasting * factors.get(index, 1.0))
            )
            for index, point in enumerate(model.points)
        ]

    factors: dict[int, float] = {}
    while (now := excess(with_factors(factors))) > 0:
        indices = model.weightiest(gradients / wanted[:, None], samples, with_factors(factors))
        if len(factors) == _MOST_CALIBRATIONS:
            indices = list(factors)
        trials = [
            factors | {i: factors.get(i, 1.0) / 2} for i in indices if factors.get(i, 1.0) > _BEST_CALIBRATION
        ]
        best = min(trials, key=lambda trial: excess(with_factors(trial)), default=factors)
        if excess(with_factors(best)) > max(now - LEAST_GAIN, 0):
            break
        factors = best
    calibrations, done = [], dict[int, float]()
    for index, factor in factors.items():
        point, done[index] = model.points[index], factor
        stds = dict(zip(names, model.stds(gradients, samples, with_factors(done)).tolist(), strict=True))
        calibrations.append(
            Calibration(point.sensor or point.name, point.errors.lasting, factor * point.errors.lasting, stds)
        )
    return tuple(calibrations)


def _out_of_reach(model: CampaignModel, goals: Sequence[Goal], calibrations: Sequence[Calibration]) -> str:
    short = [goal for goal in goals if goal.wanted is not None and goal.least > goal.wanted]
    best = listed(f"{goal.label} {goal.band(goal.least)}" for goal in short)
    sentence = (
        f"No campaign of {counted(model.days, 'day')} meets the wanted band: "
        f"daily samples of all that has a price give {best}."
    )
    more = 'lengthen the campaign, or give more streams a "sample_cost"'
    if not calibrations:
        return f"{sentence} No calibration would help much. Ask for a wider band, {more}."
    steps = listed(
        f"{model.plant.tagged(step.variable)} from {percent(step.accuracy, 1)} to {percent(step.needed, 1)}"
        for step in calibrations
    )
    after = calibrations[-1].std
    bands = listed(f"{goal.label} {goal.band(after[goal.name])}" for goal in short)
    sentence += f" Lasting errors limit it. Calibrate {steps}, which gives {bands}"
    if all(after[goal.name] <= (goal.wanted or 0) for goal in short):
        return f'{sentence}. Declare the better "accuracy", and plan again.'
    return f"{sentence}. For the rest, {more}."


def _assumptions(model: CampaignModel) -> Iterator[str]:
    prospects = model.prospects
    if new := [point.errors for point in model.points if not point.sensor]:
        yield (
            f"A concentration without routine samples is taken to have a lasting error of "
            f"{percent(new[0].lasting)}, and to vary like the routine samples."
        )
    if unsized := [name for name in prospects.priced if name not in prospects.sized]:
        yield f"Not on offer, for want of typical values: {listed(unsized, most=6)}."
