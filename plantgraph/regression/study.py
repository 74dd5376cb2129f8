"""One concentration against its solids: all models, the chosen one, and what it fills in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.data.cells.table import Floats
from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant
from plantgraph.prose import listed, percent
from plantgraph.regression.filling import MODEL_WORDS, Filled, filled, unfit
from plantgraph.regression.fits import RegressionFit, candidates, paired, simplest
from plantgraph.regression.sampling import INTERVALS, Thinning, thinning
from plantgraph.results import Result

MAX_SOLIDS = 6
_LEAST_R_SQUARED = 0.2
_TOTAL = "TSS|MLSS|SS|TS|DS|TR"
_VOLATILE = "VSS|MLVSS|VS|oTS|oTR"
SOLIDS = re.compile(rf"{_TOTAL}|{_VOLATILE}|NVSS|ISS|FSS", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Study:
    """`chosen` fills the series. `better` is a fit on other solids that a free choice would take."""

    variable: str
    unit: str | None
    fits: tuple[RegressionFit, ...]
    chosen: RegressionFit
    better: RegressionFit | None
    days: Floats
    solids: Mapping[str, Floats]
    series: Filled
    sampling: tuple[Thinning, ...]

    @property
    def first_sample(self) -> int:
        """The step from which the season and the trend count."""
        return int(np.searchsorted(self.days, self.chosen.samples.days[0]))

    @property
    def related(self) -> bool:
        """Whether the fit tells clearly more than the mean of the samples would."""
        return self.chosen.r_squared >= _LEAST_R_SQUARED

    def sentence(self) -> str:
        fit = self.chosen
        solids, within = listed(fit.solids), f"to within ±{percent(fit.spread)}"
        finding = f"follows from {solids} {within}"
        if not self.related:
            finding = f"hardly follows {solids}: the fit holds {within}, little better than a constant"
        figures = f"{MODEL_WORDS[fit.model]}, R² {fit.r_squared:z.2f}, {len(fit.samples.days):,} samples"
        return f"{self.variable} {finding} ({figures})."


@dataclass(frozen=True, eq=False, repr=False)
class Regressions(Result):
    """What `regress` found. With a layout all values are in g/m3; without one, in the file's own units."""

    studies: tuple[Study, ...]
    data: Measurements
    notes: tuple[str, ...]
    _plant: Plant | None = None

    def summary(self) -> str:
        return "\n".join(study.sentence() for study in self.studies)

    def to_dict(self) -> dict[str, Any]:
        times = self.data.times()
        return {"regressions": [_study_dict(study, times) for study in self.studies], "notes": self.notes}

    def to_frame(self) -> pd.DataFrame:
        """The filled series, a row for each day, with the filled and the extrapolated values marked."""
        columns: dict[str, Any] = {"time": self.data.times()}
        for study in self.studies:
            name, series = study.variable, study.series
            unit = f" [{study.unit}]" if study.unit else ""
            columns[name + unit] = series.values
            columns[f"{name} std{unit}"] = series.std
            columns[f"{name} filled"] = series.filled
            columns[f"{name} extrapolated"] = series.outside_solids | series.outside_time
        return pd.DataFrame(columns)


def displayed(result: Regressions, *, tags: bool = False) -> Regressions:
    """For people: in the plant's own unit of concentration and, with `tags`, with its tags and labels."""
    if (plant := result._plant) is None:
        return result
    size = plant.display.from_default(1.0, "concentration")

    def shown(study: Study) -> Study:
        fits = tuple(fit.scaled(size) for fit in study.fits)
        return replace(
            study,
            variable=plant.tagged(study.variable, label=True) if tags else study.variable,
            unit=plant.display.concentration,
            fits=fits,
            chosen=fits[study.fits.index(study.chosen)],
            solids={name: values * size for name, values in study.solids.items()},
            series=replace(study.series, values=study.series.values * size, std=study.series.std * size),
        )

    return replace(result, studies=tuple(map(shown, result.studies)), _plant=None)


def study(
    name: str,
    unit: str | None,
    days: Floats,
    values: Floats,
    solids: Mapping[str, Floats],
    model: str,
    *,
    declared: bool,
) -> Study:
    """Fit all models on each of the solids, their pairs and all of them, and choose the simplest good one.

    Solids that are `declared` in the layout are used together, whatever else would do.
    """
    measured = tuple(solids)
    solids = {**solids, **_non_volatile(solids)}
    samples = paired(days, values, solids)
    choices = [
        *((single,) for single in solids),
        *combinations(measured, 2),
        *([measured] if len(measured) > 2 else []),
    ]
    fits = candidates(samples, choices, model)
    eligible = [fit for fit in fits if fit.solids == measured or not declared]
    if not eligible:
        raise unfit(name, paired(days, values, {key: solids[key] for key in measured}))
    chosen, free = simplest(eligible), simplest(fits)
    return Study(
        name,
        unit,
        tuple(fits),
        chosen,
        None if free.solids == chosen.solids else free,
        days,
        solids,
        filled(chosen, days, values, solids),
        tuple(thinning(chosen, interval) for interval in INTERVALS),
    )


def usable_solids(values: Floats, solids: Mapping[str, Floats]) -> Sequence[str]:
    """The solids that at least half as many samples have as the best. All models must share their samples."""
    counts = {name: int((np.isfinite(values) & np.isfinite(column)).sum()) for name, column in solids.items()}
    return [name for name, count in counts.items() if 2 * count >= max(counts.values())][:MAX_SOLIDS]


def _non_volatile(solids: Mapping[str, Floats]) -> dict[str, Floats]:
    """NVSS as total less volatile solids, if these are the two that are given."""
    total, volatile = (
        [name for name in solids if re.search(rf"(?i)(?<![a-z])({names})(?![a-z])", name.rpartition(".")[2])]
        for names in (_TOTAL, _VOLATILE)
    )
    if len(solids) != 2 or len(total) != 1 or len(volatile) != 1 or total == volatile:
        return {}
    rest = solids[total[0]] - solids[volatile[0]]
    known = rest[np.isfinite(rest)]
    return {"NVSS": rest} if len(known) and np.median(known) > 0 else {}


def _fit_dict(fit: RegressionFit) -> dict[str, Any]:
    return {
        "model": fit.model,
        "solids": fit.solids,
        "samples": len(fit.samples.days),
        "coefficients": dict(zip(fit.terms, fit.coefficients, strict=True)),
        "standard_errors": dict(zip(fit.terms, np.sqrt(np.diag(fit.covariance)), strict=True)),
        "r_squared": fit.r_squared,
        "aic": fit.aic,
        "residual_std": fit.std,
        "two_sigma_over_mean": fit.spread,
    }


def _study_dict(study: Study, times: Sequence[str | float]) -> dict[str, Any]:
    return {
        "variable": study.variable,
        "unit": study.unit,
        "chosen": _fit_dict(study.chosen),
        "models": [_fit_dict(fit) for fit in study.fits],
        "first_sample": times[study.first_sample],
        "sampling": [{**asdict(result), "enough": result.enough} for result in study.sampling],
        "time": times,
        "value": study.series.values,
        "std": study.series.std,
        "filled": study.series.filled,
        "outside_solids": study.series.outside_solids,
        "outside_time": study.series.outside_time,
    }
