"""The main job: a layout and its data to a verdict, and that verdict to a report."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any, get_args

from plantgraph.api.read import read_measurements
from plantgraph.control_charts.residuals import Delay
from plantgraph.control_charts.run_length import design
from plantgraph.data.measurements import Measurements
from plantgraph.data.read import Data
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.files import PathLike, require_suffix, write_whole
from plantgraph.layout.load import Layout, load_plant
from plantgraph.records.record import storage_loads
from plantgraph.structure.listings import checked_units
from plantgraph.verdict.check import Check, Settings, checked


def check(
    layout: Layout,
    data: Data | None = None,
    *,
    delay: Delay | None = None,
    false_alarm_rate: float = 0.05,
    min_bias: float = 0.02,
    k: float | None = None,
    arl: float = 370.0,
    around: Sequence[str] = (),
    neglect: Iterable[str] = (),
    per: str | None = "day",
    start: Any = None,
    end: Any = None,
    report: PathLike | None = None,
    state: PathLike | None = None,
    notify: Callable[[Any], object] | None = None,
) -> Check:
    """Which sensor went wrong, since when and by how much; and each balance with its CUSUM chart.

    `false_alarm_rate` is the share of fault-free records that may show a fault, and a bias below `min_bias`
    is none. `k` and `arl` set only the charts. `around` adds the balances around these units. By default, a
    balance has the `delay` mode in which it scatters least. `report` names an HTML file.

    With a `state` file, the last year is checked and the result is a `Watch`, whose alerts are new only once.
    `notify` is given the result before the state is written: if it fails, the next run has the same news.

    >>> from plantgraph import simulate
    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank", "measured": ["Q"]}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> data = simulate(layout, days=120, faults=["out.Q:stuck:61-"]).data
    >>> result = check(layout, data)
    >>> result.status, result.faults[0].suspects[0].variable
    ('fault', 'out.Q')
    """
    if delay is not None and delay not in get_args(Delay):
        raise PlantgraphError(f'"{delay}" is no delay mode. {suggestion(str(delay), get_args(Delay))}')
    if not 1e-9 <= false_alarm_rate <= 0.5:
        raise PlantgraphError("The false-alarm rate must be above 0 and at most 50 %. Write 5% or 0.05.")
    if not 0 <= min_bias < 1:
        raise PlantgraphError("The smallest bias must be from 0 to below 100 %. Write 2% or 0.02.")
    design(1.0 if k is None else k, arl)
    require_suffix(report, "the report", (".html", ".htm"))
    plant = load_plant(layout, neglect=neglect)
    settings = Settings(delay, checked_units(plant, around), k, arl, false_alarm_rate, min_bias)
    needed = plant.sensors.keys() - (() if delay == "storage" else storage_loads(plant))

    def read(optional: Collection[str] = ()) -> tuple[Measurements, Measurements]:
        period = partial(read_measurements, plant, start=start, end=end, needed=needed - {*optional})
        shown = period(data, per=per or "day")
        return shown, shown if per in (None, "day") else period(shown if per == "hour" else data)

    def tell(result: Check) -> None:
        if report is not None:
            from plantgraph.output.report.page import report_html

            inputs = [*result._measurements.files, *filter(None, [plant.file, state])]
            write_whole(report, report_html(result), inputs=inputs)
        if notify is not None:
            notify(result)

    if state is not None:
        from plantgraph.api.watch import watch

        return watch(state, plant, read, settings, end, tell)
    tell(result := checked(plant, *read(), settings))
    return result
