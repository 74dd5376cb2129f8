"""Soft sensors: estimate over time what the plant does not measure."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.api.read import read_measurements
from plantgraph.data.measurements import Measurements
from plantgraph.data.read import Data
from plantgraph.errors import PlantgraphError, require_range
from plantgraph.files import PathLike, require_suffix
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.prose import counted, listed
from plantgraph.soft_sensors.estimation import estimation, require_size
from plantgraph.soft_sensors.results import Estimates, displayed
from plantgraph.soft_sensors.routes import soft_variables
from plantgraph.soft_sensors.time_grid import COARSE
from plantgraph.structure.classification import classify

MAX_WINDOW = 10_000


def estimate(
    layout: Layout,
    data: Data | None = None,
    *,
    variables: Iterable[str] = (),
    causal: bool = False,
    window: float = 3.0,
    noise_study: bool = False,
    per: str | None = None,
    start: Any = None,
    end: Any = None,
    neglect: Iterable[str] = (),
    output: PathLike | None = None,
    plot: PathLike | None = None,
) -> Estimates:
    """Estimate every observable variable, or the given `variables`, at the data's own time step.

    The estimate is smoothed or, if `causal`, uses no later data. Each route is also given alone, from moving
    averages over `window` hours. The table is saved to `output` (CSV or XLSX), and a chart to `plot` (SVG,
    PNG or PDF).

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> result = estimate(layout, {"day": range(20), "feed.Q": [100] * 20}, variables=["out.Q"])
    >>> round(float(result.estimates[0].value[-1]))
    100
    """
    require_range("The window in hours", window, 0, MAX_WINDOW)
    require_suffix(output, "a table", (".csv", ".xlsx"))
    require_suffix(plot, "a chart", (".svg", ".png", ".pdf"))
    plant = load_plant(layout, neglect=neglect)
    names = _chosen(plant, [variables] if isinstance(variables, str) else list(dict.fromkeys(variables)))
    measurements = read_measurements(plant, data, per=per, start=start, end=end, needed=())
    require_size(len(measurements.values), len(names))
    # The fit of the errors sees the whole record, which a causal estimate may not.
    measurements, noise = _screened(plant, measurements) if names and not causal else (measurements, {})
    result = estimation(plant, measurements, names, noise, causal=causal, hours=window, study=noise_study)
    inputs = [*measurements.files, *([plant.file] if plant.file else [])]
    if output is not None:
        from plantgraph.output.tables import write_table

        write_table(displayed(result, tags=False).to_frame(), output, inputs=inputs)
    if plot is not None:
        from plantgraph.output.estimate_chart import save_estimate_chart

        save_estimate_chart(result, plot, inputs)
    return result


def _screened(plant: Plant, measurements: Measurements) -> tuple[Measurements, dict[str, float]]:
    """Without the readings that the fit of the errors sets aside, and with the scatter that it finds.

    Other faults stay in, since the routes show them as a disagreement. The fit is one of days, and says
    nothing of readings within a day. A concentration at rest stays too, as it may be that of a tank.
    """
    if measurements.step < COARSE:
        return measurements, {}
    from plantgraph.diagnosis.error_fit import fit_errors
    from plantgraph.reconciliation.correcting import learnt_scatter
    from plantgraph.records.record import Record

    fit = fit_errors(Record(plant, measurements))
    unusable = {
        name: np.isnan(fit.corrected[name]) & ~fit.at_rest.get(name, np.False_) for name in plant.sensors
    }
    aside = (
        pd.DataFrame(unusable, measurements.values.index).reindex(
            columns=measurements.values.columns, fill_value=False
        )
        & measurements.values.notna()
    )
    notes = measurements.notes
    if counts := [f"{name} ({counted(count, 'step')})" for name, count in aside.sum().items() if count]:
        notes += (f"Left out as outliers or failures, as check does: {listed(counts, most=4)}.",)
    scatter = {name: float(np.median(shares)) for name, shares in learnt_scatter(fit).items()}
    return replace(measurements, values=measurements.values.mask(aside), notes=notes), scatter


def _chosen(plant: Plant, names: list[str]) -> list[str]:
    layout = plant.file or "layout"
    classes = classify(plant).classes
    for name in names:
        if classes[plant.variable(name).name] == "unobservable":
            raise PlantgraphError(
                f'{layout}: {name} is unobservable, so it cannot be estimated. "plantgraph explain" tells '
                "what to measure."
            )
    return names or soft_variables(plant)
