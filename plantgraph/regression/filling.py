"""A concentration on every day that has its solids: the sample where there is one, else the regression."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from plantgraph.data.cells.table import Floats, Mask, when
from plantgraph.errors import PlantgraphError
from plantgraph.prose import counted, listed, percent
from plantgraph.regression.fits import SPARE_SAMPLES, RegressionFit, Samples

MODEL_WORDS = {
    "proportional": "proportional",
    "intercept": "with intercept",
    "seasonal": "with season and trend",
}


@dataclass(frozen=True, eq=False)
class Filled:
    """`std` is NaN where nothing was filled in. The masks mark the filled values that are extrapolated.

    `negative` counts the steps that stay empty because their solids or their result are below zero.
    """

    values: Floats
    std: Floats
    outside_solids: Mask
    outside_time: Mask
    negative: int

    @property
    def filled(self) -> Mask:
        return ~np.isnan(self.std)

    def extrapolation(self) -> str:
        """A sentence on the extrapolated values, or "" if there are none."""
        masks = {"range of solids": self.outside_solids, "period": self.outside_time}
        parts = [f"{mask.sum():,} outside the {what}" for what, mask in masks.items() if mask.any()]
        return f"Extrapolated, and so less sure: {listed(parts)} that the samples cover." if parts else ""


def filled(fit: RegressionFit, days: Floats, values: Floats, solids: Mapping[str, Floats]) -> Filled:
    """The samples, and between them the predictions, unless those or their solids are negative."""
    predicted, std = fit.predict(days, solids)
    wanted = np.isnan(values) & np.isfinite(predicted)
    gaps = wanted & (np.min([predicted, *(solids[name] for name in fit.solids)], axis=0) >= 0)
    return Filled(
        np.where(gaps, predicted, values),
        np.where(gaps, std, np.nan),
        gaps & fit.outside_solids(solids),
        gaps & fit.outside_time(days),
        int((wanted & ~gaps).sum()),
    )


def filling_note(fit: RegressionFit, result: Filled) -> str:
    return (
        f"{counted(int(result.filled.sum()), 'value')} filled in from {listed(fit.solids)} "
        f"({MODEL_WORDS[fit.model]}, {counted(len(fit.samples.days), 'sample')}), good to about "
        f"±{percent(fit.spread)}. {result.extrapolation()}"
    ).rstrip()


def cautions(fit: RegressionFit, result: Filled, dated: bool) -> Iterator[str]:
    """A sentence on stray samples, and one on values that could not be filled in."""
    if len(days := fit.stray_days()):
        named = listed((when(day, dated) for day in days), most=3)
        yield (
            f"a sample far from the others pulls the regression, on {named}. "
            "If it is mistyped, correct it or remove it."
        )
    if result.negative:
        yield f"{counted(result.negative, 'value')} not filled in, as the solids or the result are negative."


def unfit(name: str, samples: Samples) -> PlantgraphError:
    """The error for samples to which no model can be fitted."""
    return PlantgraphError(
        f"{name} cannot be regressed on {listed(samples.solids)}: {counted(len(samples.days), 'day')} "
        f"with all of them measured. A model needs {SPARE_SAMPLES} samples more than it has terms, not all "
        "zero, and solids that vary apart from each other. Add samples, or choose fewer solids or a "
        "simpler model."
    )
