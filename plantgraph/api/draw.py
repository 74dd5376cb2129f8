"""Diagrams of the plant, its balances and placement plans."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plantgraph.api.place import try_sensors
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.files import PathLike
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.balance import balance_diagram, file_names
from plantgraph.output.diagrams.plan import plan_diagram
from plantgraph.output.diagrams.plant import plant_diagram, shown_variables
from plantgraph.output.diagrams.rendering import FORMATS, Diagram, format_of
from plantgraph.progress import Progress
from plantgraph.structure.equation import Equation
from plantgraph.structure.equations import complete_set
from plantgraph.structure.placement.plans import Plan

if TYPE_CHECKING:
    from plantgraph.data.read import Data
    from plantgraph.reconciliation.sheet import BalanceSheet


def draw(
    layout: Layout,
    data: "Data | BalanceSheet | None" = None,
    *,
    compound: str | None = None,
    balance: Equation | str | int | None = None,
    plan: Plan | Iterable[str] | None = None,
    neglect: Iterable[str] = (),
    start: Any = None,
    end: Any = None,
    fold: bool | None = None,
    output: PathLike | None = None,
) -> Diagram:
    """The plant with each variable's class; with `compound`, only the flows and that compound.

    With `data`, or the result of `balance`, it shows the reconciled flows from `start` to `end`, and the
    loads of `compound`. The lines are then as wide as what they carry. A period takes the layout's own data.
    `balance` draws one balance instead: an equation, or its id, name or number in the list of `equations`.
    `plan` draws new sensors and what they cover: a plan from `place`, or the names of variables.
    `fold` draws equal lines as one. By default that is done for five or more, but not in a balance.
    The diagram is saved to `output`, as SVG, PNG, PDF or DOT.

    >>> draw({"units": ["tank"], "streams": {"in": {"to": "tank"}, "out": {"from": "tank"}}}).svg()[:4]
    '<svg'
    """
    plant = load_plant(layout, neglect=neglect)
    if output is not None:
        format_of(output)
    if data is not None or (plant.data.files and (start is not None or end is not None)):
        if balance is not None or plan is not None:
            raise PlantgraphError("A balance or a plan is drawn without data. Drop one or the other.")
        diagram = _with_data(plant, data, compound, start, end, fold)
    elif start is not None or end is not None:
        raise PlantgraphError("A period needs data. Name the data after the layout.")
    elif balance is not None:
        if plan is not None or compound is not None:
            raise PlantgraphError("A balance is drawn by itself. Drop the new sensors or the compound.")
        diagram = balance_diagram(plant, _balance(plant, balance), fold=bool(fold))
    elif plan is None:
        diagram = plant_diagram(plant, compound=compound, fold=fold)
    else:
        diagram = plan_diagram(
            plan if isinstance(plan, Plan) else try_sensors(plant, plan), compound=compound, fold=fold
        )
    if output is not None:
        diagram.save(output)
    return diagram


def _with_data(
    plant: Plant,
    data: "Data | BalanceSheet | None",
    compound: str | None,
    start: Any,
    end: Any,
    fold: bool | None,
) -> Diagram:
    # Imported late: a drawing without data does without pandas and scipy.
    from plantgraph.api.balance import balance
    from plantgraph.output.diagrams.loads import loads_diagram
    from plantgraph.reconciliation.sheet import BalanceSheet

    shown_variables(plant, compound)
    if not isinstance(data, BalanceSheet):
        data = balance(plant, data, start=start, end=end)
    elif list(data.plant.variables) != list(plant.variables) or start is not None or end is not None:
        raise PlantgraphError("A balance sheet has its own plant and period. Pass its layout, and no period.")
    return replace(loads_diagram(data, compound, fold=fold), notes=data.notes, _inputs=data.files)


def draw_balances(
    layout: Layout,
    folder: PathLike,
    *,
    format: str = "svg",
    compound: str | None = None,
    neglect: Iterable[str] = (),
) -> tuple[Path, ...]:
    """Write one diagram for each balance, or for each of one compound, into a folder, which may be new.

    The files are numbered as in the list of `equations`.

    >>> [path.name for path in draw_balances("layouts/digester.yaml", "balances")]
    ['01_COD_around_the_digester.svg']
    """
    plant = load_plant(layout, neglect=neglect)
    if format not in FORMATS:
        raise PlantgraphError(f'There is no diagram format "{format}". {suggestion(str(format), FORMATS)}')
    shown_variables(plant, compound)
    equations = complete_set(plant)
    named = zip(file_names(equations), equations, strict=True)
    wanted = {name: equation for name, equation in named if compound in (None, equation.substance)}
    try:
        if wanted:
            Path(folder).mkdir(exist_ok=True)
    except (OSError, ValueError):
        raise PlantgraphError(
            f"{folder}: this folder cannot be made. Name a folder, inside one that exists and can be written."
        ) from None
    progress, written = Progress(), list[Path]()
    for name, equation in wanted.items():
        progress.report("Drawing balances: %d of %d", len(written), len(wanted))
        written.append(balance_diagram(plant, equation).save(Path(folder, f"{name}.{format}")))
    return tuple(written)


def _balance(plant: Plant, wanted: Equation | str | int) -> Equation:
    if isinstance(wanted, Equation):
        if not (set(wanted.variables) <= set(plant.variables) and set(wanted.units) <= set(plant.units)):
            raise PlantgraphError(f'"{wanted.name}" is a balance of another plant. Pass its own layout.')
        return wanted
    equations = complete_set(plant)
    for number, equation in enumerate(equations, start=1):
        if str(wanted) in (equation.id, equation.name, str(number), f"{number:02}"):
            return equation
    if not equations:
        raise PlantgraphError('The plant has no balance to draw. "place" tells which sensors would give one.')
    known = [*(equation.id for equation in equations), *(equation.name for equation in equations)]
    raise PlantgraphError(
        f'The plant has no balance "{wanted}". {suggestion(str(wanted), known)} '
        f'"plantgraph equations" lists all {len(equations):,}.'
    )
