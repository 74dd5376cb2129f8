"""A sludge's concentration from its solids, by the three models of Spindler's thesis (article 3)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from plantgraph.data.cells.table import Floats, Mask

Model: TypeAlias = Literal["proportional", "intercept", "seasonal"]
MODELS: tuple[Model, ...] = ("proportional", "intercept", "seasonal")

YEAR = 365.25
SEASONAL_DAYS = 150
SPARE_SAMPLES = 2
_EXTRA_TERMS = {
    "proportional": (),
    "intercept": ("intercept",),
    "seasonal": ("sin", "cos", "trend", "intercept"),
}
_FAR_OFF = 6.0
_AS_GOOD_AIC = 2.0
_AS_GOOD_STD = 1.05


@dataclass(frozen=True, eq=False)
class Samples:
    """The days on which the concentration and all its solids were measured."""

    days: Floats
    values: Floats
    solids: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """A least-squares fit of a concentration to its solids.

    The models are a·solids, that plus b, and that plus b·sin(2πt) + c·cos(2πt) + d·t, with t in years since
    the first sample.

    std: of the residuals, with the degrees of freedom that the fit leaves.
    r_squared: the share of the variance about the mean that is explained, also without an intercept.
    aic: Akaike's criterion for normal errors, with their variance counted as a parameter.
    """

    model: Model
    solids: tuple[str, ...]
    samples: Samples
    coefficients: Floats
    covariance: Floats
    std: float
    r_squared: float
    aic: float

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.solids, *_EXTRA_TERMS[self.model])

    @property
    def spread(self) -> float:
        """The paper's 2σ/µ: about 95 % of the samples lie this near to the fit, as a share of their mean."""
        mean = abs(float(self.samples.values.mean()))
        return 2 * self.std / mean if mean else math.inf

    def scaled(self, size: float) -> "RegressionFit":
        """With the concentration and its solids in another unit. The slopes between them stay."""
        sizes = np.array([1.0 if term in self.solids else size for term in self.terms])
        solids = {name: values * size for name, values in self.samples.solids.items()}
        return replace(
            self,
            samples=Samples(self.samples.days, self.samples.values * size, solids),
            coefficients=self.coefficients * sizes,
            covariance=self.covariance * np.outer(sizes, sizes),
            std=self.std * size,
        )

    def design(self, days: Floats, solids: Mapping[str, Floats]) -> Floats:
        """The design matrix: a row for each day, and a column for each term."""
        return _design(self.model, days - self.samples.days[0], [solids[name] for name in self.solids])

    def predict(self, days: Floats, solids: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """Values, and their standard deviations from the scatter and from the coefficients' uncertainty."""
        design = self.design(days, solids)
        of_fit = np.maximum(((design @ self.covariance) * design).sum(axis=1), 0)
        return design @ self.coefficients, np.sqrt(self.std**2 + of_fit)

    def stray_days(self) -> Floats:
        """The days of samples that lie many standard deviations from the fit of all the others.

        This is the externally studentised residual. With the residual e and the leverage h, leaving a sample
        out lowers the sum of squares by e² / (1 − h), so nothing is fitted again.
        """
        samples = self.samples
        fitted, std = self.predict(samples.days, samples.solids)
        leverage = np.minimum((std / self.std) ** 2 - 1, 1 - 1e-9)
        deleted_squares = (samples.values - fitted) ** 2 / (1 - leverage)
        freedom = len(samples.days) - len(self.terms)
        others = np.maximum(self.std**2 * freedom - deleted_squares, 0) / (freedom - 1)
        # Few samples tell their scatter poorly, so the bound widens like Student's t.
        far = deleted_squares > (_FAR_OFF * (1 + 8 / freedom)) ** 2 * others
        return np.asarray(samples.days[far & (np.abs(samples.values - fitted) > 0.01 * np.abs(fitted))])

    def outside_solids(self, solids: Mapping[str, Floats]) -> Mask:
        """Where any of the solids is outside the range of the samples."""
        seen = self.samples.solids
        beyond = [
            (solids[name] < seen[name].min()) | (solids[name] > seen[name].max()) for name in self.solids
        ]
        return np.asarray(np.any(beyond, axis=0))

    def outside_time(self, days: Floats) -> Mask:
        """The days more than one usual sampling interval before the first sample or after the last."""
        reach = np.median(np.diff(self.samples.days))
        return np.asarray((days < self.samples.days[0] - reach) | (days > self.samples.days[-1] + reach))


def paired(days: Floats, values: Floats, solids: Mapping[str, Floats]) -> Samples:
    """The days on which all of them have a value."""
    complete = np.isfinite([values, *solids.values()]).all(axis=0)
    return Samples(
        days[complete], values[complete], {name: column[complete] for name, column in solids.items()}
    )


def fit(samples: Samples, solids: Sequence[str], model: Model) -> RegressionFit | None:
    """Ordinary least squares, by the singular value decomposition of the design with columns of length 1.

    None if the samples are too few, or cannot tell the model's terms apart.
    """
    count, size = len(samples.days), len(solids) + len(_EXTRA_TERMS[model])
    if count < size + SPARE_SAMPLES:
        return None
    design = _design(model, samples.days - samples.days[0], [samples.solids[name] for name in solids])
    scale = np.linalg.norm(design, axis=0)
    if not scale.all() or not samples.values.any():
        return None
    left, singular, right = np.linalg.svd(design / scale, full_matrices=False)
    if singular[-1] < 1e-8 * singular[0]:
        return None
    inverse = right.T / singular / scale[:, None]
    coefficients = inverse @ (left.T @ samples.values)
    # Rounding alone must not decide between exact fits.
    floor = max(1e-20 * float(samples.values @ samples.values), 1e-200)
    squares = max(float(np.sum((samples.values - design @ coefficients) ** 2)), floor)
    total = float(np.sum((samples.values - samples.values.mean()) ** 2))
    variance = squares / (count - size)
    return RegressionFit(
        model,
        tuple(solids),
        samples,
        coefficients,
        variance * inverse @ inverse.T,
        math.sqrt(variance),
        1 - squares / total if total > floor else 0.0,
        count * (math.log(2 * math.pi * squares / count) + 1) + 2 * (size + 1),
    )


def candidates(
    samples: Samples, choices: Iterable[Sequence[str]], model: str = "auto"
) -> list[RegressionFit]:
    """A fit for each choice of solids and each model.

    With "auto", a season needs enough samples and months.
    """
    fits = (
        fit(samples, solids, candidate)
        for solids in choices
        for candidate in MODELS
        if model in ("auto", candidate)
    )
    return [result for result in fits if result and (model != "auto" or _is_supported(result))]


def simplest(fits: Sequence[RegressionFit]) -> RegressionFit:
    """The fit with the fewest terms that is about as good as the best: within 2 of AICc, or 5 % of σ."""
    best = min(fits, key=_corrected_aic)
    good = [
        fit
        for fit in fits
        if _corrected_aic(fit) <= _corrected_aic(best) + _AS_GOOD_AIC or fit.std <= _AS_GOOD_STD * best.std
    ]
    return min(good, key=lambda fit: (len(fit.terms), fit.std))


def _is_supported(fit: RegressionFit) -> bool:
    """Whether the samples are many enough, and span enough days, for its model."""
    days = fit.samples.days
    return fit.model != "seasonal" or (
        len(days) >= 2 * len(fit.terms) + 2 and days[-1] - days[0] >= SEASONAL_DAYS
    )


def _corrected_aic(fit: RegressionFit) -> float:
    """AICc = AIC + 2k(k + 1) / (n − k − 1). Plain AIC favours too many terms on few samples."""
    size = len(fit.terms) + 1
    return fit.aic + 2 * size * (size + 1) / max(len(fit.samples.days) - size - 1, 0.1)


def _design(model: Model, days: Floats, solids: Sequence[Floats]) -> Floats:
    years = days / YEAR
    terms = {
        "sin": np.sin(2 * np.pi * years),
        "cos": np.cos(2 * np.pi * years),
        "trend": years,
        "intercept": np.ones(len(days)),
    }
    return np.column_stack([*solids, *(terms[name] for name in _EXTRA_TERMS[model])])
