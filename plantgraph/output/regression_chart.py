"""The chart of `regress`: for each concentration, the fit against its solids and over time."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plantgraph.errors import shortened
from plantgraph.files import PathLike
from plantgraph.output.charts import chart, save
from plantgraph.output.palette import BLUE, INK, ORANGE
from plantgraph.prose import percent
from plantgraph.regression.filling import MODEL_WORDS
from plantgraph.regression.study import Regressions, Study

_MOST_ROWS = 6


def save_regressions(result: Regressions, path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    best = sorted(result.studies, key=lambda study: -study.chosen.r_squared)[:_MOST_ROWS]
    shown = [study for study in result.studies if study in best]
    with chart(10, 2.6 * len(shown) + 0.4) as figure:
        if len(shown) < len(result.studies):
            figure.suptitle(
                f"The {len(shown)} best of {len(result.studies)} fits. Choose others with --variable."
            )
        rows = figure.subplots(len(shown), 2, squeeze=False, width_ratios=(1, 2))
        for study, (left, right) in zip(shown, rows, strict=True):
            _against_solids(left, study)
            _over_time(right, study, result.data.values.index)
        return save(figure, path, inputs=inputs)


def _label(name: str, unit: str | None) -> str:
    return shortened(name, 40) + (f" ({unit})" if unit else "")


def _against_solids(axes: Axes, study: Study) -> None:
    """A model with several inputs has no line against the solids, so it is shown against its own values."""
    fit, samples = study.chosen, study.chosen.samples
    fitted, std = fit.predict(samples.days, samples.solids)
    plain = len(fit.solids) == 1 and fit.model != "seasonal"
    along = samples.solids[fit.solids[0]] if plain else fitted
    order = np.argsort(along)
    axes.fill_between(
        along[order], (fitted - 2 * std)[order], (fitted + 2 * std)[order], color=BLUE, alpha=0.15, lw=0
    )
    axes.plot(along[order], fitted[order], color=BLUE)
    axes.plot(along, samples.values, "o", color=INK, markersize=3)
    axes.set_xlabel(_label(fit.solids[0] if plain else "fitted", study.unit))
    axes.set_ylabel(_label(study.variable, study.unit))
    axes.set_title(f"R² {fit.r_squared:z.2f}, 2σ/µ {percent(fit.spread)}")
    axes.locator_params(axis="x", nbins=4)


def _over_time(axes: Axes, study: Study, index: pd.Index) -> None:
    fit, series, times = study.chosen, study.series, index.to_numpy()
    fitted, std = fit.predict(study.days, study.solids)
    known = np.isfinite(fitted)
    low, high = (fitted - 2 * std)[known], (fitted + 2 * std)[known]
    axes.fill_between(times[known], low, high, color=BLUE, alpha=0.15, lw=0, label="±2σ")
    axes.plot(times[known], fitted[known], color=BLUE, lw=0.8, label="from the solids")
    if (beyond := series.outside_solids | series.outside_time).any():
        axes.plot(
            times[beyond], series.values[beyond], "o", color=ORANGE, markersize=2.5, label="extrapolated"
        )
    axes.plot(
        times[~series.filled], series.values[~series.filled], "o", color=INK, markersize=3, label="samples"
    )
    axes.set_title(
        shortened(f"{study.variable} from {' and '.join(fit.solids)}", 60) + f", {MODEL_WORDS[fit.model]}"
    )
    axes.set_xlabel("" if isinstance(index, pd.DatetimeIndex) else "day")
    axes.margins(y=0.15)
    axes.legend(ncols=4, loc="upper left")
