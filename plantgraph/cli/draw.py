"""The command `draw`."""

import click

from plantgraph.cli.console import all_option, layout_argument, neglect_option, open_plant, say, warn
from plantgraph.errors import PlantgraphError


@click.command()
@layout_argument
@click.argument("data", nargs=-1)
@click.option(
    "-o", "--output", metavar="FILE", required=True, help="Write .svg, .png, .pdf or .dot, by the ending."
)
@click.option("--compound", metavar="NAME", help="Show only the flows and this compound; Q for flows alone.")
@click.option("--balance", metavar="ID", help='Draw one balance, by its id or number in "equations".')
@click.option("--balances", is_flag=True, help="Draw every balance, into the folder given with -o.")
@click.option(
    "--format", "form", type=click.Choice(["svg", "png", "pdf", "dot"]), help="Of --balances.  [default: svg]"
)
@click.option(
    "--plan", metavar="VARIABLE,...", multiple=True, help="Show these new sensors and what they cover."
)
@click.option(
    "--from", "start", metavar="DATE", help="First day of DATA to use: 2024-03-01, or a day number."
)
@click.option("--to", "end", metavar="DATE", help="Last day to use.")
@click.option(
    "--fold/--no-fold",
    default=None,
    help='Draw equal lines as one, with "× 4".  [default: from five lines on]',
)
@neglect_option
@all_option
def draw(
    layout: str,
    data: tuple[str, ...],
    output: str,
    start: str | None,
    end: str | None,
    compound: str | None,
    balance: str | None,
    balances: bool,
    form: str | None,
    plan: tuple[str, ...],
    fold: bool | None,
    neglect: tuple[str, ...],
    everything: bool,
) -> None:
    """Draw the plant, a balance or a sensor plan.

    Each stream shows which of its variables are measured, checked, calculable or unknown. With DATA it
    shows its reconciled flow, and the load of --compound, and its line is as wide as what it carries.
    """
    from pathlib import Path

    from plantgraph.api import draw as api
    from plantgraph.output.diagrams.rendering import FORMATS, format_of
    from plantgraph.prose import counted

    plant = open_plant(layout, neglect)
    if not balances:
        if format_of(output) != (form or format_of(output)):
            raise PlantgraphError(f"{output}: a file's ending gives its format. Drop --format.")
        diagram = api.draw(
            plant,
            data or None,
            compound=compound,
            balance=balance,
            plan=plan or None,
            start=start,
            end=end,
            fold=fold,
            output=output,
        )
        warn(diagram.notes, "note", everything)
        say(f"Wrote {output}")
        return
    if balance is not None or plan or data or start or end or fold:
        raise PlantgraphError(
            "--balances does not go with --balance, --plan, --fold or data. Drop one of them."
        )
    if Path(output).suffix.lower()[1:] in FORMATS:
        raise PlantgraphError(
            f"{output}: --balances writes into a folder. Name one, and choose with --format."
        )
    if written := api.draw_balances(plant, output, format=form or "svg", compound=compound):
        say(f"Wrote {counted(len(written), 'diagram')} into {output}")
    else:
        say('There is no balance to draw. "place" tells which sensors would give one.')
