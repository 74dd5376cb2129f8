"""The command that fills sludge concentrations from solids."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, get_args

from plantgraph.data.cells.sources import read_sources
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.series import Series
from plantgraph.data.measurements import Measurements
from plantgraph.data.notes import Note
from plantgraph.data.read import Source, plant_reader, within
from plantgraph.data.sensors.assembly import Assembly
from plantgraph.data.sensors.plant_series import absence, plant_series, weighting_flows
from plantgraph.data.sensors.plausibility import doubts
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.files import PathLike, require_suffix
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.measures import DEFAULT_UNIT, default_factor
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Regression, RegressionModel
from plantgraph.output.tables import TABLE_ENDINGS, write_table
from plantgraph.regression.filling import cautions
from plantgraph.regression.study import (
    MAX_SOLIDS,
    SOLIDS,
    Regressions,
    Study,
    displayed,
    study,
    usable_solids,
)


def regress(
    data: Source | Sequence[Source] | None = None,
    *,
    layout: Layout | None = None,
    variables: Sequence[str] = (),
    solids: Sequence[str] = (),
    model: str | None = None,
    start: Any = None,
    end: Any = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
) -> Regressions:
    """Fit concentrations to solids, choose the simplest good model, and try fewer samples.

    With a layout, `variables` are by default those declared as regressed, or else all that have solids
    on their stream. Without one, `variables` and `solids` name columns. `output` gets the filled series as
    .csv or .xlsx, and `plot` a chart as .svg, .png or .pdf.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"day": range(12), "VSS": range(20, 32)})
    >>> table["COD"] = 1.4 * table.VSS + [0.2, -0.2] * 6
    >>> fit = regress(table, variables=["COD"], solids=["VSS"]).studies[0].chosen
    >>> fit.model, round(float(fit.coefficients[0]), 2)
    ('proportional', 1.4)
    """
    if model is not None and model not in get_args(RegressionModel):
        raise PlantgraphError(f'"{model}" is no model. {suggestion(str(model), get_args(RegressionModel))}')
    variables, solids = _names(variables), _names(solids)
    if len(solids) > MAX_SOLIDS:
        raise PlantgraphError(f"Name at most {MAX_SOLIDS} solids.")
    require_suffix(output, "a table", TABLE_ENDINGS)
    plant = None if layout is None else load_plant(layout)
    if plant is None:
        result = _regress_columns(
            () if data is None else data, variables, solids, model or "auto", (start, end)
        )
    else:
        result = _regress_sensors(plant, data, variables, solids, model, (start, end))
    inputs = [*result.data.files, *([plant.file] if plant and plant.file else [])]
    if plot is not None:
        from plantgraph.output.regression_chart import save_regressions

        save_regressions(displayed(result, tags=True), plot, inputs)
    if output is not None:
        write_table(displayed(result).to_frame(), output, inputs=inputs)
    return result


def _names(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def _daily(
    reader: Reader, series: dict[str, Series], flows: dict[str, str], bounds: tuple[Any, Any]
) -> Measurements:
    """The daily means within the bounds. `flows` has the flow by which each concentration is weighted."""
    chosen = within(series, bounds, reader.dated, reader.options, reader.name)
    for name in (name for name in chosen if name not in flows.values()):
        for doubt in doubts(chosen[name], reader.dated):
            reader.notes.add(doubt, name)
    table = Assembly(reader.dated, flows, reader.options.coverage, reader.notes).gridded(chosen, "day")
    return table.measurements(reader.notes, reader.sources.files)


def _result(studies: Sequence[Study], daily: Measurements, reader: Reader) -> Regressions:
    for regression in studies:
        for caution in cautions(regression.chosen, regression.series, reader.dated):
            reader.notes.add(Note("regression", caution), regression.variable)
    return Regressions(tuple(studies), daily, reader.notes.sentences())


def _regress_columns(
    data: Source | Sequence[Source],
    variables: list[str],
    solids: list[str],
    model: str,
    bounds: tuple[Any, Any],
) -> Regressions:
    if not variables or not solids or set(variables) & set(solids):
        raise PlantgraphError(
            "Name a layout, or else different columns to regress, as in --variable COD --solids VSS."
        )
    reader = Reader(read_sources(data, DataOptions()), DataOptions())
    daily = _daily(reader, {name: reader.column(name) for name in (*variables, *solids)}, {}, bounds)
    solids_series = {name: daily.series(name) for name in solids}
    studies = (
        study(name, None, daily.days(), daily.series(name), solids_series, model, declared=False)
        for name in variables
    )
    return _result(list(studies), daily, reader)


def _regress_sensors(
    plant: Plant,
    data: Source | Sequence[Source] | None,
    variables: list[str],
    solids: list[str],
    model: str | None,
    bounds: tuple[Any, Any],
) -> Regressions:
    declared = {
        name: sensor.source for name, sensor in plant.sensors.items() if isinstance(sensor.source, Regression)
    }
    targets = variables or list(declared) or _concentrations_beside_solids(plant, solids)
    choices = {name: _solids_of(plant, name, solids, declared.get(name)) for name in targets}
    reader = plant_reader(plant, data)
    read = plant_series(plant, reader, targets if variables or declared else ())
    series, absent = read.series, read.absent
    if lacking := [key for name in targets for key in (name, *choices[name]) if key in absent]:
        raise absence(dict.fromkeys(lacking), absent)
    flows = weighting_flows(plant)
    used = {key for name in targets for key in (name, flows[name], *choices[name])}
    daily = _daily(reader, {key: values for key, values in series.items() if key in used}, flows, bounds)
    size = default_factor("concentration")
    studies: list[Study] = []
    failures = []
    for name in targets:
        values = daily.series(name) / size
        solids_series = {
            key.removeprefix(f"{plant.variables[name].stream}."): daily.series(key) / size
            for key in choices[name]
        }
        is_as_declared = name in declared and not solids
        solids_series = (
            solids_series
            if is_as_declared or solids
            else {key: solids_series[key] for key in usable_solids(values, solids_series)}
        )
        kind = model or (declared[name].model if is_as_declared else "auto")
        try:
            studies.append(
                study(
                    name,
                    DEFAULT_UNIT["concentration"],
                    daily.days(),
                    values,
                    solids_series,
                    kind,
                    declared=is_as_declared,
                )
            )
        except PlantgraphError as error:
            failures.append(str(error))
            reader.notes.add(Note("regression", str(error)))
    if not studies:
        raise PlantgraphError("\n".join(failures))
    return replace(_result(studies, daily, reader), _plant=plant)


def _concentrations(plant: Plant, stream: str) -> dict[str, str]:
    """What is measured on a stream, also solids that are no compound: the signals' names by their keys."""
    sensors = (sensor for name, sensor in plant.sensors.items() if plant.variables[name].stream == stream)
    signals = (
        signal
        for sensor in sensors
        for signal in sensor.signals
        if signal.quantity == "concentration" and signal.columns
    )
    return {signal.name.removeprefix(f"{stream}."): signal.name for signal in signals}


def _concentrations_beside_solids(plant: Plant, solids: list[str]) -> list[str]:
    targets: list[str] = []
    for stream in plant.streams:
        measured = _concentrations(plant, stream)
        if set(solids) <= set(measured) if solids else any(map(SOLIDS.fullmatch, measured)):
            others = (name for key, name in measured.items() if key not in solids and not SOLIDS.match(key))
            targets += others
    if not targets:
        raise PlantgraphError(
            "No stream has both solids and another concentration measured. Declare a regression, "
            "as in measured: {VSS: {}, COD: {regress: VSS}}."
        )
    return targets


def _solids_of(plant: Plant, name: str, solids: list[str], declared: Regression | None) -> list[str]:
    """The signals to regress `name` on: those asked for, or declared, or else all solids of its stream."""
    stream = plant.variable(name).stream
    measured = _concentrations(plant, stream)
    if name not in measured.values():
        raise PlantgraphError(f"{name} is no measured concentration, so it has no samples to regress.")
    others = {key: signal for key, signal in measured.items() if signal != name}
    keys = [key.removeprefix(f"{stream}.") for key in solids]
    if unknown := [key for key in keys if key not in others]:
        raise PlantgraphError(
            f'"{unknown[0]}" is not measured on "{stream}". {suggestion(unknown[0], others)}'
        )
    if declared and not keys:
        return [signal.name for signal in declared.solids]
    if chosen := keys or list(filter(SOLIDS.fullmatch, others)):
        return [others[key] for key in chosen]
    raise PlantgraphError(
        f'No solids are measured on "{stream}". Add TSS or VSS, or name them with --solids.'
    )
