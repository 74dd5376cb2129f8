"""Where further sensors and samples narrow the bands of figures most."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

from plantgraph.api.place import check_limits
from plantgraph.api.reconcile import read_corrected
from plantgraph.data.read import Data
from plantgraph.errors import PlantgraphError, shortened, suggestion
from plantgraph.layout.figures import as_shown, operands, plain_figure
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Figure, Plant
from plantgraph.reconciliation import accuracy
from plantgraph.reconciliation.accuracy import AccuracyFront, Wish
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.prospects import Prospects, typical_year
from plantgraph.reconciliation.series import Completed
from plantgraph.structure.placement.planning import Request
from plantgraph.structure.placement.sensitivity import MAX_VARIABLES

Band: TypeAlias = float | str


def accuracy_front(
    layout: Layout,
    data: Data | None = None,
    *,
    figure: str | Iterable[str],
    within: Band | Iterable[Band] | None = None,
    add: int | None = None,
    budget: float | None = None,
    twins: bool = False,
    time_limit: float = 20.0,
    neglect: Iterable[str] = (),
) -> AccuracyFront:
    """The front of cost against the band of a figure, and the cheapest plan that brings it `within` a band.

    `figure` is one of the layout's, a variable or a load, or several of them. `within` is two standard
    deviations, for all or for each: a number in the unit that the text shows, or "5%" of the value. Of a
    figure in per cent, "5%" is five points. The bands are those of `balance` on `data`, or on a year of
    typical values.
    """
    plant = load_plant(layout, neglect=neglect)
    check_limits(add, budget, time_limit)
    wishes = _wishes(plant, _listed(figure), _listed(within))
    if len(plant.variables) > MAX_VARIABLES:
        raise PlantgraphError(
            f"Plans for accuracy take plants of up to {MAX_VARIABLES:,} variables, and this one has "
            f"{len(plant.variables):,}. Describe the part that matters in a layout of its own."
        )
    if data is None and not plant.data.files:
        year = typical_year(plant)
        record = Completed(replace(plant, events=()), Correction(year, year))
        notes = ["Without data, every sensor is taken to read its typical value daily for a year."]
    else:
        correction = read_corrected(plant, data, None, None, None, True)
        record, notes = Completed(plant, correction), [*correction.sentences, *correction.corrected.notes]
    return accuracy.accuracy_front(
        Prospects(record), wishes, Request(add, budget, twins, 1, time_limit), notes
    )


def _listed(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        raise PlantgraphError("Give the figures and their bands as two lists.")
    return (
        []
        if given is None
        else [given]
        if isinstance(given, str) or not isinstance(given, Iterable)
        else [*given]
    )


def _wishes(plant: Plant, names: list[Any], bands: list[Any]) -> list[Wish]:
    known = operands(plant)
    names = [
        part.strip()
        for name in map(str, names)
        for part in ([name] if name in plant.figures or name in known else name.split(","))
    ]
    if not names or len(set(names)) < len(names):
        raise PlantgraphError("Name at least one figure, and each only once.")
    for name in (name for name in names if name not in plant.figures and name not in known):
        remedy = suggestion(name, [*plant.figures, *known][:2000])
        raise PlantgraphError(
            f'"{shortened(name)}" is no figure, variable or load. {remedy} A formula goes under "figures".'
        )
    figures = [plant.figures.get(name) or plain_figure(name, known[name]) for name in names]
    if len(bands) not in (0, 1, len(figures)):
        raise PlantgraphError(
            f"There are {len(bands)} wanted bands. Give one for all figures, or one for each."
        )
    if not bands:
        return [Wish(one) for one in figures]
    return [_wish(plant, one, band) for one, band in zip(figures, bands * len(figures), strict=False)]


def _wish(plant: Plant, figure: Figure, band: Any) -> Wish:
    unit, scale = as_shown(plant, figure)
    text = band.strip().removeprefix("±").removeprefix("+-").strip() if isinstance(band, str) else ""
    relative = text.endswith("%") and unit != "%"
    try:
        size = float(band) if isinstance(band, Real) else float(text.removesuffix("%" if relative else unit))
    except ValueError:
        size = math.nan
    if not 1e-100 < size < 1e100:
        unit = unit and f" in {unit}"
        raise PlantgraphError(
            f'"{shortened(str(band))}" is no band for {figure.label}. Write a number above zero{unit}, '
            "or a share such as 5%."
        )
    return Wish(figure, size / 100 if relative else size / scale, relative)
