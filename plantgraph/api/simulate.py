"""Made-up data for a layout, to try it before there is any."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.errors import PlantgraphError, require_range
from plantgraph.files import PathLike, require_suffix
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.measures import default_factor
from plantgraph.output.tables import TABLE_ENDINGS, write_table
from plantgraph.simulation.clock import UNDATED_START, Clock
from plantgraph.simulation.export import Simulation, export
from plantgraph.simulation.faults import read_fault
from plantgraph.simulation.process import read_change
from plantgraph.simulation.scenario import Scenario, play
from plantgraph.simulation.sensors import Sampling
from plantgraph.simulation.truth import true_values

MAX_DAYS = 36_600
MAX_VALUES = 20_000_000


def simulate(
    layout: Layout,
    *,
    days: int = 365,
    faults: Iterable[str] = (),
    changes: Iterable[str] = (),
    flow_noise: float | None = None,
    other_noise: float | None = None,
    autocorrelation: float = 0.0,
    shared_scatter: float = 0.0,
    gaps: float = 0.0,
    sample_every: int = 1,
    field: bool = False,
    start: str | None = None,
    step: str = "1 d",
    seed: int = 0,
    output: PathLike | None = None,
) -> Simulation:
    """Data that obeys the balances, as read by noisy and faulty sensors.

    A fault is text such as `feed.Q:gain:-15%:100-190`. Noise is a fraction; by default the declared error, or
    3 % on flows and 7 % on the rest. `gaps` is the share of missing values, and all but the flows are sampled
    only every `sample_every` days. The days are numbered from 1, or dated from `start`.

    `field` gives every sensor a lasting gain, wander, heavy-tailed scatter, gaps and typos, takes samples on
    working days only, and empties stores in batches. `shared_scatter` is the share of the noise's variance
    that the analytes of one sample have in common.

    `changes` are real changes of the process, such as `storms` or `industry:30%:150-`. A `step` such as
    `15 min` gives flows and probes within the day, on dates.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank", "measured": ["Q"]}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> data = simulate(layout, days=4, flow_noise=0, faults=["out.Q:gain:-15%:3-"]).data
    >>> (data["out.Q"] / data["feed.Q"]).round(2).tolist()
    [1.0, 1.0, 0.85, 0.85]
    """
    require_suffix(output, "a table", TABLE_ENDINGS)
    require_range("The number of days", days, 1, MAX_DAYS, whole=True)
    require_range("The days between samples", sample_every, 1, MAX_DAYS, whole=True)
    require_range("The seed", seed, 0, 2**32, whole=True)
    require_range("The noise", flow_noise or 0, 0, 0.5)
    require_range("The noise", other_noise or 0, 0, 0.5)
    require_range("The autocorrelation", autocorrelation, 0, 0.99)
    require_range("The share of gaps", gaps, 0, 0.99)
    require_range("The shared scatter", shared_scatter, 0, 1)
    clock = Clock(days, _first_date(start, days), _steps_per_day(step))
    plant = load_plant(layout)
    if not plant.sensors:
        raise PlantgraphError(
            f"{plant.file or 'layout'}: nothing is measured. Add sensors, as in measured: [Q]."
        )
    if len(clock) * len(plant.variables) > MAX_VALUES:
        raise PlantgraphError(f"That is more than the limit of {MAX_VALUES:,} values. Simulate fewer days.")
    injected = tuple(read_fault(plant, text, days) for text in _texts(faults))
    if clock.steps_per_day == 1 and any(fault.shape == "by_hour" for fault in injected):
        raise PlantgraphError("A fault by_hour needs time steps within the day. Add a step, such as 15 min.")
    changed = tuple(read_change(text, days) for text in _texts(changes))
    sampling = Sampling(
        flow_noise, other_noise, autocorrelation, gaps, sample_every, field, shared_scatter=shared_scatter
    )
    for_plant, for_sensors, for_weather = np.random.default_rng(seed).spawn(3)
    scenario = Scenario(clock, sampling, injected, changed)
    truth, read = play(plant, true_values(plant, days, for_plant), scenario, for_sensors, for_weather)
    times = _times(clock, dated=start is not None)
    data = export(plant, read, truth, times, clock.steps_per_day)
    if output is not None:
        write_table(data, output, inputs=filter(None, [plant.file]), decimal=plant.data.decimal or ".")
    shown = {
        name: truth[name] / default_factor(variable.quantity) for name, variable in plant.variables.items()
    }
    return Simulation(plant, data, pd.DataFrame(shown, index=times), injected, changed, clock.steps_per_day)


def _texts(given: Iterable[str]) -> Iterable[str]:
    return [given] if isinstance(given, str) else given


def _first_date(start: str | None, days: int) -> datetime.date:
    try:
        first = UNDATED_START if start is None else datetime.date.fromisoformat(str(start))
    except ValueError:
        first = None
    if first is None or (datetime.date.max - first).days < days - 1:
        raise PlantgraphError(f'The first day "{start}" is no date. Write it as 2024-01-01.')
    return first


def _steps_per_day(step: str) -> int:
    match = re.fullmatch(r"([1-9]\d{0,3})? ?(min|h|d)(?:ute|our|ay)?s?", str(step).strip().lower())
    minutes = int(match[1] or 1) * {"min": 1, "h": 60, "d": 1440}[match[2]] if match else 0
    if not minutes or 1440 % minutes:
        raise PlantgraphError(f'The step "{step}" must divide a day. Write it as 15 min, 1 h or 1 d.')
    return 1440 // minutes


def _times(clock: Clock, *, dated: bool) -> list[Any]:
    """Day numbers, dates, or for finer steps dates with the time of day."""
    if clock.steps_per_day == 1 and not dated:
        return list(range(1, clock.days + 1))
    step = (
        np.timedelta64(1, "D")
        if clock.steps_per_day == 1
        else np.timedelta64(1440 // clock.steps_per_day, "m")
    )
    return [str(time).replace("T", " ") for time in np.datetime64(clock.start) + step * np.arange(len(clock))]
