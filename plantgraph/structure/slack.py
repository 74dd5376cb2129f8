"""How far approximate ratios loosen an equation or a formula, at a plant's own values.

To first order, f is off by the root of the sum of (∇f · δx)², over the changes δx of the state by which one
ratio misses by its slack while all other constraints hold.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.layout.model import Plant, Ratio
from plantgraph.numerics.arrays import Array
from plantgraph.structure.constraints import surplus_ratios
from plantgraph.structure.equation import Equation
from plantgraph.structure.formula import Formula
from plantgraph.structure.kinds import KnownRatio
from plantgraph.structure.numeric import System

# The relative error of the given values in the search for a consistent state. It hardly affects the result.
_SPREAD = 0.05
# With a tight slack the fitted state obeys the ratios. With a loose one it follows the readings.
_TIGHT, _LOOSE = 1e-4, 0.25
_NO_EFFECT = 1e-6


class Slack:
    """The effect of the approximate ratios, at the consistent state nearest to the `usual` values.

    Those are in coherent units, and may be NaN.
    """

    def __init__(self, plant: Plant, usual: Mapping[str, float]) -> None:
        system = System(plant)
        given = system.array(usual)
        fit = system.fit(given, np.maximum(_SPREAD * np.abs(given), 1e-9))
        self.state = dict(zip(system.names, fit.values, strict=True))
        self.ratios = [rule.ratio for rule in system.rules if isinstance(rule, KnownRatio) and rule.slack]
        self._responses = dict(zip(system.names, system.slack_responses(fit.values).T, strict=True))
        self._converged = fit.converged

    def share(self, formula: Formula, size: Formula) -> float:
        """The standard deviation of a formula that would be zero, relative to `size`. NaN if unknown."""
        return float(np.linalg.norm(self.shares(formula, size)))

    def shares(self, formula: Formula, size: Formula) -> Array:
        """The signed part of that deviation which each of `self.ratios` causes."""
        # What is no variable of the plant, such as a tank's accumulation, is zero at a steady state.
        state = dict.fromkeys(formula.variables, np.float64(0)) | self.state
        with np.errstate(all="ignore"):
            slopes = formula.gradient(state)[1]
            terms = (slopes[name] * self._responses.get(name, 0.0) for name in slopes)
            shares = sum(terms, np.zeros(len(self.ratios))) / size.evaluate(self.state)
        return np.where(self._converged & np.isfinite(shares), shares, np.nan)


def ratio_effects(
    plant: Plant, sizes: Mapping[Equation, Formula], usual: Mapping[str, float], *, holding: bool
) -> dict[Equation, dict[Ratio, float]]:
    """By what share of its size each equation misses, per unit of relative error in each ratio.

    Exact ratios count too. The derivatives are taken near the usual values, at a state that obeys the ratios
    if `holding`, and else follows the values. If no state is found, the loosest ratio gets all of an
    equation's slack.
    """
    ratios = sorted(
        (ratio for ratio in plant.ratios if ratio not in surplus_ratios(plant)), key=lambda ratio: ratio.slack
    )
    if not (ratios and sizes):
        return {equation: {} for equation in sizes}
    trial_slack = _TIGHT if holding else _LOOSE
    stated = {replace(ratio, slack=trial_slack): ratio for ratio in ratios}
    slack, loosest, effects_by_equation = Slack(replace(plant, ratios=tuple(stated)), usual), ratios[-1], {}
    for equation, size in sizes.items():
        effects = zip(
            slack.ratios, (slack.shares(equation.formula, size) / trial_slack).tolist(), strict=True
        )
        noticeable = {stated[ratio]: share for ratio, share in effects if abs(share) > _NO_EFFECT}
        effects_by_equation[equation] = noticeable or (
            {loosest: equation.slack / loosest.slack / 2} if equation.slack else {}
        )
    return effects_by_equation


def with_slacks(plant: Plant, equations: Sequence[Equation], usual: Mapping[str, float]) -> list[Equation]:
    """With each `slack` as it is at these values: a ratio on a small stream hardly loosens a balance."""
    if not any(equation.slack for equation in equations):
        return list(equations)
    slack = Slack(plant, usual)
    shares = (
        slack.share(equation.formula, equation.scale * equation.inflow) if equation.slack else 0.0
        for equation in equations
    )
    return [
        replace(equation, slack=share) if share > 0 else equation
        for equation, share in zip(equations, shares, strict=True)
    ]
