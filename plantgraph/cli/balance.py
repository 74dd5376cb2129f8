"""The command `balance`."""

from typing import Any

import click

from plantgraph.cli.console import (
    all_option,
    data_argument,
    json_option,
    layout_argument,
    neglect_option,
    open_plant,
    show,
    warn,
    wrote,
)
from plantgraph.cli.reconcile import nonnegative_option


@click.command()
@layout_argument
@data_argument
@click.option("-o", "--output", metavar="FILE", help="Save a workbook as .xlsx, or the streams as .csv.")
@click.option("--report", metavar="FILE", help="Write an HTML page.")
@click.option("--from", "start", metavar="DATE", help="First day to use: 2024-03-01, or a day number.")
@click.option("--to", "end", metavar="DATE", help="Last day to use.")
@click.option(
    "--per", type=click.Choice(["month", "week"]), help="Also give the sheet of each month or week."
)
@click.option(
    "--design",
    metavar="STREAM",
    multiple=True,
    help="Also give this stream's design loads: the 85th percentile, and the highest day, week and month.",
)
@click.option(
    "--correct/--no-correct",
    default=True,
    help="First take out the faults that check is sure of (default), or leave them in.",
)
@nonnegative_option
@neglect_option
@all_option
@json_option
def balance(layout: str, data: tuple[str, ...], everything: bool, as_json: bool, **options: Any) -> None:
    """Give the flows, loads and key figures of a period, with bands.

    They are the means of the readings, reconciled with all balances. The figures are those under "figures"
    in LAYOUT.
    """
    from plantgraph.api import balance as api
    from plantgraph.output.sheet.text import sheet_text

    result = api.balance(open_plant(layout, options.pop("neglect")), data or None, **options)
    show(result, as_json, lambda sheet: sheet_text(sheet, everything))
    warn([note for note in result.notes if as_json or note not in result.summary()], "note", everything)
    wrote(options["output"], options["report"])
