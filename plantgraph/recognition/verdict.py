"""From a comparison to an answer: a malfunction, normal, or unknown with the reason."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.recognition.comparison import Comparison, SignatureFit, assess, fit

Finding: TypeAlias = Literal["normal", "malfunction", "combination", "undecided", "unexplained"]

# The share of a signature by which a record may differ from it beyond noise, as a nonlinear plant does.
SHAPE_TOLERANCE = 0.2
SMALLEST_SIZE = 0.2
# The best explanation must beat the next by these odds, and by this multiple of its own excess chi-square.
_ODDS = 3.0
_MISFIT_LEAD = 1.5
# A size this near to 1 counts as the taught one. A fit that leaves this share of a rival's misfit is exact.
_AS_TAUGHT = 0.15
_EXACT = 0.05
# Most malfunctions are expected near their taught size: pairs of probability and spread of the logarithm.
_SIZE_PRIOR = ((0.7, 0.05), (0.3, 0.7))


@dataclass(frozen=True, eq=False)
class Verdict:
    """`candidates` are malfunctions by number, best first; None stands for normal operation.

    `sizes` are those of all courses in the best explanation. `look_alikes` are other malfunctions that would
    fit too, but only at a size far from the taught one.
    """

    finding: Finding
    candidates: tuple[int | None, ...]
    indicators: Array
    sizes: Array
    look_alikes: tuple[int, ...] = ()


def judge(comparison: Comparison) -> Verdict:
    """Keep the explanations that fit, and name the likeliest if it has odds of 3 to 1 over the next."""
    everything = range(comparison.malfunctions)
    fits: dict[int | None, SignatureFit] = {None: fit(comparison, [])}
    fits |= {number: fit(comparison, [number]) for number in everything}
    costs = {
        key: _cost(comparison, key, single_fit)
        for key, single_fit in fits.items()
        if _explains(key, single_fit)
    }
    ranked = sorted(costs, key=costs.__getitem__)
    # Where even the best leaves more than noise, a lead smaller than that misfit is no evidence.
    lead = max(2 * math.log(_ODDS), _MISFIT_LEAD * fits[ranked[0]].excess) if ranked else 0.0
    close = tuple(key for key in ranked if costs[key] - costs[ranked[0]] < lead)
    if ranked and ranked[0] is None and fits[None].excess > 0:
        close = (None,)
    alike: tuple[int, ...] = ()
    if len(close) == 1 and (winner := close[0]) is not None:
        rivals = (key for key in ranked if key is not None and key != winner)
        alike = tuple(key for key in rivals if _could_pass_for(key, fits[key], fits[winner]))
        strength = max(fits[winner].strengths[winner], 1e-9)
        if abs(fits[winner].sizes[winner] - 1) > max(_AS_TAUGHT, 3 / math.sqrt(strength)):
            close += alike
    joint = fit(comparison, everything, fits[close[0]].sizes if len(close) == 1 else None)
    indicators = joint.sizes[: comparison.malfunctions]
    best = fits[ranked[0]] if ranked else min(fits.values(), key=lambda single_fit: single_fit.chi_square)
    if several := _combination(comparison, joint, best):
        return Verdict("combination", several, indicators, joint.sizes)
    if not close:
        return Verdict("unexplained", (), indicators, joint.sizes)
    if len(close) > 1:
        return Verdict("undecided", close, indicators, best.sizes)
    return Verdict("normal" if close[0] is None else "malfunction", close, indicators, best.sizes, alike)


def _explains(malfunction: int | None, single_fit: SignatureFit) -> bool:
    """Whether a malfunction, or None for normal operation, fits within noise and the shape's tolerance."""
    if malfunction is None:
        smallest = min(single_fit.strengths[single_fit.strengths > 25], default=0.0)
        return bool(single_fit.excess <= SMALLEST_SIZE**2 * smallest)
    size = single_fit.sizes[malfunction]
    allowed = (SHAPE_TOLERANCE * size) ** 2 * single_fit.strengths[malfunction]
    return bool(size >= SMALLEST_SIZE and single_fit.excess <= allowed)


def _could_pass_for(malfunction: int, rival: SignatureFit, winner: SignatureFit) -> bool:
    """Whether a rival malfunction would fit as well as the winner, if its shape changed with its size.

    That happens in a nonlinear plant, the more the further the size is from the taught one.
    """
    size = rival.sizes[malfunction]
    distortion = SHAPE_TOLERANCE * min(2 * abs(size - 1), 1.0) * size
    lead = rival.chi_square - winner.chi_square
    return bool(lead <= distortion**2 * rival.strengths[malfunction] and winner.chi_square > _EXACT * lead)


def _cost(comparison: Comparison, malfunction: int | None, single_fit: SignatureFit) -> float:
    """Minus twice the logarithm of the evidence, with the malfunction's size integrated out."""
    if malfunction is None:
        return single_fit.chi_square
    size, strength = single_fit.sizes[malfunction], single_fit.strengths[malfunction]
    as_taught = single_fit.sizes.copy()
    as_taught[malfunction] = 1.0
    (usual, narrow), (unusual, wide) = _SIZE_PRIOR
    widening = 1 + narrow**2 * strength
    near = max(assess(comparison, as_taught).chi_square - single_fit.chi_square, 0.0) / widening + math.log(
        widening
    )
    far = (math.log(size) / wide) ** 2 + math.log(1 + (wide * size) ** 2 * strength)
    return single_fit.chi_square - 2 * float(
        np.logaddexp(math.log(usual) - near / 2, math.log(unusual) - far / 2)
    )


def _combination(comparison: Comparison, joint: SignatureFit, best: SignatureFit) -> tuple[int, ...]:
    """The malfunctions that together explain what none does alone, if there are such."""
    order = np.argsort(-joint.sizes[: comparison.malfunctions])
    present = [int(number) for number in order if joint.sizes[number] >= 1.5 * SMALLEST_SIZE]
    if len(present) < 2 or best.excess <= 0:
        return ()
    together = fit(comparison, present)
    clear = together.excess <= 0.1 * best.excess and best.chi_square - together.chi_square > 25
    return tuple(present) if clear and together.sizes[present].min() >= 1.5 * SMALLEST_SIZE else ()
