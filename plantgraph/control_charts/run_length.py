"""Run lengths and control limits of the two-sided CUSUM, for independent normal errors.

The one-sided run length solves Page's integral equation, here by Gauss-Legendre quadrature. When one side
signals the other stands at zero, so the two-sided values follow exactly from the one-sided ones.
"""

import math
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from plantgraph.errors import PlantgraphError
from plantgraph.results import Result, frame

if TYPE_CHECKING:
    import pandas as pd

MAX_H = 200.0
MAX_ARL = 1e9


@dataclass(frozen=True, repr=False)
class CusumDesign(Result):
    """A chart's reference value and limit in standard deviations, and its mean run lengths in samples.

    `arl` holds without a fault. The other two hold at a shift of 2k, from zero and after a long sound run.
    """

    k: float
    h: float
    arl: float
    arl_zero_state: float
    arl_steady_state: float

    def summary(self) -> str:
        return (
            f"h = {self.h:.3f} for k = {self.k:g} and a false signal every {self.arl:,g} samples.\n"
            f"A shift of {2 * self.k:g} standard deviations signals after {self.arl_zero_state:.2f} samples "
            f"from zero, and after {self.arl_steady_state:.1f} from the steady state."
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_frame(self) -> "pd.DataFrame":
        return frame([self.to_dict()], list(self.to_dict()))


@lru_cache(maxsize=256)
def design(k: float, arl: float) -> CusumDesign:
    """The chart with the reference value `k` that gives a false signal every `arl` samples on average."""
    if not 0 < k <= 5:
        raise PlantgraphError(f"k is {k:g}, but must be more than 0 and at most 5. The usual value is 0.5.")
    shortest = float(0.5 / ndtr(-k))
    if not shortest < arl <= MAX_ARL:
        raise PlantgraphError(
            f"The run length is {arl:g}, but for k = {k:g} it must be more than {shortest:,.1f} and at most "
            f"{MAX_ARL:,.0f}. The usual values are 370 and k = 0.5."
        )
    h = _limit(k, arl)
    towards, away = _run_lengths(k, h, 2 * k), _run_lengths(k, h, -2 * k)
    # The two-sided run length from a head start (Lucas and Crosier). Numerator and denominator are divided by
    # away[0], which is huge.
    ratio = max(towards[0] / away[0], 0.0)
    later = (towards + ratio * (away - away[0])) / (1 + ratio)
    return CusumDesign(k, h, arl, float(later[0]), float(_steady_state(k, h) @ later))


def ndtr(x: Any) -> Any:
    """The normal distribution function. SciPy's takes longer to import than a check takes to run."""
    return np.vectorize(math.erfc, otypes=[float])(-np.asarray(x) / math.sqrt(2)) / 2


def _limit(k: float, arl: float) -> float:
    """The limit h with this mean run length between false signals, by bisection."""

    def excess(h: float) -> float:
        # Far beyond MAX_ARL the equations are singular in floating point, and any value comes out.
        run_length = _run_lengths(k, h, 0.0)[0] / 2
        return math.log(run_length / arl) if 0 < run_length < 1e13 else math.log(1e13 / arl)

    low, high = 0.0, 1.0
    while excess(high) < 0:
        if high == MAX_H:
            raise PlantgraphError(f"This needs an h past the limit of {MAX_H:g}. Choose a larger k.")
        low, high = high, min(1.5 * high, MAX_H)
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return (low + high) / 2


@lru_cache(maxsize=16)
def _nodes(count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    return np.polynomial.legendre.leggauss(count)


def _transitions(k: float, h: float, shift: float) -> NDArray[np.float64]:
    """The one-sided CUSUM's transition matrix, among zero and the quadrature nodes in (0, h)."""
    nodes, weights = _nodes(24 + 8 * math.ceil(h / 4))
    states = np.append(0.0, h / 2 * (nodes + 1))
    steps = states - states[:, None] + k - shift
    matrix = np.exp(-(steps**2) / 2) / math.sqrt(2 * math.pi) * np.append(0.0, h / 2 * weights)
    matrix[:, 0] = ndtr(steps[:, 0])
    return np.asarray(matrix)


def _run_lengths(k: float, h: float, shift: float) -> NDArray[np.float64]:
    """The one-sided mean run length L from each state, which solves L = 1 + transitions × L.

    A tiny loss on each step keeps the matrix regular where the chart never signals.
    """
    matrix = _transitions(k, h, shift)
    return np.asarray(
        np.linalg.solve((1 + 1e-15) * np.eye(len(matrix)) - matrix, np.ones(len(matrix))), float
    )


def _steady_state(k: float, h: float) -> NDArray[np.float64]:
    """Where one side stands after a long run in which it has not signalled."""
    values, vectors = np.linalg.eig(_transitions(k, h, 0.0).T)
    vector = vectors[:, np.argmax(values.real)].real
    return np.asarray(vector / vector.sum())
