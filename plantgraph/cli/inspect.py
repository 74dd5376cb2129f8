"""The command that shows how data is understood."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from plantgraph.cli.console import all_option, json_option, open_plant, period_options, show
from plantgraph.cli.database import database_options, sources
from plantgraph.errors import PlantgraphError

if TYPE_CHECKING:
    from plantgraph.layout.model import Plant

files_argument = click.argument("files", nargs=-1, required=True, metavar="[LAYOUT] [DATA]...")


def is_layout(file: str) -> bool:
    return file.lower().endswith((".yaml", ".yml"))


def plant_and_data(files: Sequence[str], queried: bool = False) -> tuple["Plant | None", list[str]]:
    """For the commands whose layout is optional. It is known by its ending."""
    layouts, data = (
        [file for file in files if is_layout(file)],
        [file for file in files if not is_layout(file)],
    )
    if len(layouts) > 1 or not (layouts or data or queried):
        raise click.UsageError(
            "Name at most one layout, ending in .yaml, and the data unless the layout lists it."
        )
    return open_plant(layouts[0]) if layouts else None, data


@click.command()
@click.argument("files", nargs=-1, metavar="[LAYOUT] [DATA]...")
@period_options
@database_options
@all_option
@json_option
def inspect(
    files: tuple[str, ...],
    start: str | None,
    end: str | None,
    per: str | None,
    everything: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Show how data files are read, and what is left out.

    With a LAYOUT, it also shows what each sensor gets from them.
    """
    from plantgraph.api.inspect import inspect as inspected
    from plantgraph.output.inspection import inspection_text

    plant, data = plant_and_data(files, bool(options["database"]))
    result = inspected(sources(data, options), layout=plant, per=per, start=start, end=end)
    show(result, as_json, lambda inspection: inspection_text(inspection, everything, plant))
    if all(table.problem for table in result.tables):
        raise PlantgraphError(result.tables[0].problem)
