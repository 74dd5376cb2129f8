"""Where further sensors and samples narrow the bands of figures most."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, TypeAlias

from plantgraph.api.place import check_limits
from plantgraph.api.reconcile import read_corrected
from plantgraph.data.read import Data
from plantgraph.errors import PlantgraphError, shortened, suggestion
from plantgraph.files import PathLike, require_suffix
from plantgraph.layout.figures import as_shown, operands, plain_figure
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Figure, Plant
from plantgraph.output.campaign import laboratory_sheet
from plantgraph.output.tables import TABLE_ENDINGS, write_table
from plantgraph.reconciliation import accuracy
from plantgraph.reconciliation.accuracy import AccuracyFront, WantedBand
from plantgraph.reconciliation.campaign import plan_campaign
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.prospects import Prospects, typical_year
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.structure.placement.planning import PlanRequest
from plantgraph.structure.placement.sensitivity import MAX_VARIABLES

Band: TypeAlias = float | str
MAX_CAMPAIGN_DAYS = 731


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
    campaign: int | None = None,
    output: PathLike | None = None,
) -> AccuracyFront:
    """The front of cost against the band of a figure, and the cheapest plan that brings it `within` a band.

    `figure` is one of the layout's, a variable or a load, or several of them. `within` is two standard
    deviations, for all or for each: a number in the unit that the text shows, or "5%" of the value. Of a
    figure in per cent, "5%" is five points. The bands are those of `balance` on `data`, or on a year of
    typical values.

    With `campaign`, a number of days, the result is a `Campaign`: its plan says how many samples to take of
    each variable, at the prices of `sample_cost`. `output` is then its sheet for the laboratory, as CSV or
    XLSX. It is written only if there are samples to take.

    >>> feed = {"to": "tank", "measured": ["Q"], "typical": {"Q": 900, "P": 8}, "sample_cost": 25}
    >>> layout = {"compounds": ["P"], "units": ["tank"], "streams": {"feed": feed, "out": {"from": "tank"}}}
    >>> accuracy_front(layout, figure="feed.P_load", within="15%", campaign=14).plan.samples
    {'feed.P': 5}
    """
    plant = load_plant(layout, neglect=neglect)
    check_limits(add, budget, time_limit)
    wishes = _wishes(plant, _as_list(figure), _as_list(within))
    if campaign is not None:
        _check_campaign(plant, campaign, add, twins, output)
    elif output is not None:
        raise PlantgraphError("Only a campaign has a sheet for the laboratory. Give its days, or no output.")
    if len(plant.variables) > MAX_VARIABLES:
        raise PlantgraphError(
            f"Plans for accuracy take plants of up to {MAX_VARIABLES:,} variables, and this one has "
            f"{len(plant.variables):,}. Describe the part that matters in a layout of its own."
        )
    files: Sequence[str] = ()
    if data is None and not plant.data.files:
        year = typical_year(plant)
        record = CompletedRecord(replace(plant, events=()), Correction(year, year))
        notes = ["Without data, every sensor is taken to read its typical value daily for a year."]
    else:
        correction = read_corrected(plant, data, None, None, None, True)
        record, notes = (
            CompletedRecord(plant, correction),
            [*correction.sentences, *correction.corrected.notes],
        )
        files = correction.original.files
    request = PlanRequest(add, budget, twins, 1, time_limit)
    if campaign is None:
        return accuracy.accuracy_front(Prospects(record), wishes, request, notes)
    result = plan_campaign(Prospects(record), wishes, int(campaign), request, notes)
    if output is not None and result.plan and result.plan.samples:
        inputs = [*files, *filter(None, [plant.file])]
        write_table(laboratory_sheet(result), output, inputs=inputs, decimal=plant.data.decimal or ".")
    return result


def _check_campaign(
    plant: Plant, days: object, add: int | None, twins: bool, output: PathLike | None
) -> None:
    if isinstance(days, bool) or not isinstance(days, Integral) or not 1 <= int(days) <= MAX_CAMPAIGN_DAYS:
        raise PlantgraphError(f"A campaign lasts a whole number of days, from 1 to {MAX_CAMPAIGN_DAYS}.")
    if add is not None or twins:
        raise PlantgraphError(
            "A campaign adds samples and no sensors, so it takes no twins. Limit it by a budget."
        )
    if all(variable.sample_cost is None for variable in plant.variables.values()):
        raise PlantgraphError(
            f"{plant.file or 'layout'}: a campaign needs prices. Give each stream that can be sampled "
            "the price of one analysis, as in sample_cost: 25 or sample_cost: {COD: 30, TSS: 15}. "
            'Its "cost" is the price of a lasting sensor.'
        )
    if output is not None:
        require_suffix(output, "the sheet for the laboratory", TABLE_ENDINGS)


def _as_list(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        raise PlantgraphError("Give the figures and their bands as two lists.")
    if given is None:
        return []
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _wishes(plant: Plant, names: list[Any], bands: list[Any]) -> list[WantedBand]:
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
        return [WantedBand(figure) for figure in figures]
    return [_wish(plant, figure, band) for figure, band in zip(figures, bands * len(figures), strict=False)]


def _wish(plant: Plant, figure: Figure, band: Any) -> WantedBand:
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
    return WantedBand(figure, size / 100 if relative else size / scale, relative)
