"""The command that fills sludge concentrations from solids."""

import click

from plantgraph.cli.console import all_option, json_option, show, warn, wrote
from plantgraph.cli.inspect import files_argument, plant_and_data


@click.command()
@files_argument
@click.option(
    "--variable",
    "variables",
    metavar="NAME",
    multiple=True,
    help="A concentration such as digested.COD or, without a layout, a column. Repeatable.",
)
@click.option("--solids", metavar="NAME", multiple=True, help="Solids to try, such as VSS. Repeatable.")
@click.option(
    "--model",
    type=click.Choice(["auto", "proportional", "intercept", "seasonal"]),
    help="Keep to this model.",
)
@click.option("--from", "start", metavar="DATE", help="First day to use: 2024-03-01, or a day number.")
@click.option("--to", "end", metavar="DATE", help="Last day to use.")
@click.option("-o", "--output", metavar="FILE", help="Write the filled series as .csv or .xlsx.")
@click.option("--plot", metavar="FILE", help="Draw the fits as .svg, .png or .pdf.")
@all_option
@json_option
def regress(
    files: tuple[str, ...],
    variables: tuple[str, ...],
    solids: tuple[str, ...],
    model: str | None,
    start: str | None,
    end: str | None,
    output: str | None,
    plot: str | None,
    everything: bool,
    as_json: bool,
) -> None:
    """Fill in a sludge's COD, N or P from its solids.

    It compares the models, chooses the simplest good one, and tells whether fewer samples would do.
    """
    from plantgraph.api.regress import regress as regressed
    from plantgraph.output.regression import regressions_text

    plant, data = plant_and_data(files)
    result = regressed(
        data or None,
        layout=plant,
        variables=variables,
        solids=solids,
        model=model,
        start=start,
        end=end,
        output=output,
        plot=plot,
    )
    show(result, as_json, lambda regressions: regressions_text(regressions, everything))
    warn(result.notes, "note", everything)
    wrote(output, plot)
