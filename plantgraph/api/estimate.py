"""Soft sensors: estimate over time what the plant does not measure."""

from collections.abc import Iterable
from typing import Any

from plantgraph.api.read import read_measurements
from plantgraph.data.measurements import Measurements
from plantgraph.data.read import Data
from plantgraph.errors import PlantgraphError, hold_range
from plantgraph.files import PathLike, hold_ending
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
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
    """
    hold_range("The window in hours", window, 0, MAX_WINDOW)
    hold_ending(output, "a table", (".csv", ".xlsx"))
    hold_ending(plot, "a chart", (".svg", ".png", ".pdf"))
    plant = load_plant(layout, neglect=neglect)
    names = _chosen(plant, [variables] if isinstance(variables, str) else list(dict.fromkeys(variables)))
    measurements = read_measurements(plant, data, per=per, start=start, end=end, needed=())
    require_size(len(measurements.values), len(names))
    # The noise comes from the whole record, which a causal estimate may not see.
    noise = _noise(plant, measurements) if names and not causal else {}
    result = estimation(plant, measurements, names, noise, causal=causal, hours=window, study=noise_study)
    inputs = [*measurements.files, *([plant.file] if plant.file else [])]
    if output is not None:
        from plantgraph.output.tables import write_table

        write_table(displayed(result, tags=False).to_frame(), output, inputs=inputs)
    if plot is not None:
        from plantgraph.output.estimate_chart import save_estimate_chart

        save_estimate_chart(result, plot, inputs)
    return result


def _noise(plant: Plant, measurements: Measurements) -> dict[str, float]:
    """Frequent readings show their noise themselves. That of rare ones shows only in the balances."""
    if measurements.step < COARSE or all(sensor.error for sensor in plant.sensors.values()):
        return {}
    from plantgraph.diagnosis.calibration import balance_noise

    return balance_noise(plant, measurements)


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
