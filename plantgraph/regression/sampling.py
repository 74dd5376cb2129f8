"""Would fewer samples do? The Monte Carlo study of Spindler's thesis (article 3), on a plant's data."""

from dataclasses import dataclass

import numpy as np

from plantgraph.regression.fits import YEAR, RegressionFit

INTERVALS = {"monthly": YEAR / 12, "quarterly": YEAR / 4}
TOLERATED_GROWTH = 0.10
TOLERATED_RISK = 0.05
DRAWS = 2000


@dataclass(frozen=True)
class Thinning:
    """`risk` is the chance that 2σ/µ grows by more than 10 %; None if the samples are no denser."""

    interval: str
    samples: int
    risk: float | None

    @property
    def enough(self) -> bool | None:
        return None if self.risk is None else self.risk <= TOLERATED_RISK


def thinning(fit: RegressionFit, interval: str, draws: int = DRAWS) -> Thinning:
    """How likely a fit is to get clearly worse with one sample in each interval.

    Each of the `draws` fits one random sample of each interval, and is judged on all samples.
    """
    samples = fit.samples
    periods = np.floor((samples.days - samples.days[0]) / INTERVALS[interval])
    _, starts, counts = np.unique(periods, return_index=True, return_counts=True)
    if len(samples.days) < 1.5 * len(starts):
        return Thinning(interval, len(starts), None)
    if len(starts) < len(fit.terms):
        return Thinning(interval, len(starts), 1.0)
    design = fit.design(samples.days, samples.solids)
    design = design / np.linalg.norm(design, axis=0)
    picked = starts + np.random.default_rng(0).integers(counts, size=(draws, len(counts)))
    coefficients = (np.linalg.pinv(design[picked]) @ samples.values[picked][..., None])[..., 0]
    # The residuals of least squares are orthogonal to the design, so another fit only adds its own distance.
    shifts = coefficients - np.linalg.lstsq(design, samples.values)[0]
    added = ((shifts @ (design.T @ design)) * shifts).sum(axis=1)
    squares = fit.std**2 * (len(samples.days) - len(fit.terms))
    return Thinning(
        interval, len(starts), float(np.mean(np.sqrt(1 + added / squares) > 1 + TOLERATED_GROWTH))
    )
