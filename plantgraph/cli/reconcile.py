"""The command `reconcile`."""

from typing import Any

import click

from plantgraph.cli.console import (
    all_option,
    data_argument,
    json_option,
    layout_argument,
    neglect_option,
    open_plant,
    period_options,
    show,
    warn,
    wrote,
)

nonnegative_option = click.option(
    "--nonnegative", is_flag=True, help="Keep flows, concentrations and loads from going below zero."
)


@click.command()
@layout_argument
@data_argument
@click.option("-o", "--output", metavar="FILE", help="Save every time step as .csv or .xlsx.")
@click.option("--mean", is_flag=True, help="Reconcile the means of the period, not each time step.")
@click.option("--correct", is_flag=True, help="First take out the faults that check is sure of.")
@click.option("--fill", is_flag=True, help="Correct the faults and estimate every gap, each with its band.")
@click.option(
    "--stream",
    "streams",
    metavar="NAME",
    multiple=True,
    help="Only this stream. The saved table then has days and values alone, as a simulator takes them.",
)
@nonnegative_option
@period_options
@neglect_option
@all_option
@json_option
def reconcile(layout: str, data: tuple[str, ...], everything: bool, as_json: bool, **options: Any) -> None:
    """Adjust the readings so that they obey the balances.

    It also calculates the observable variables, and gives each value its standard deviation.
    """
    from plantgraph.api import reconcile as api
    from plantgraph.output.reconcile import reconciliation_text

    result = api.reconcile(open_plant(layout, options.pop("neglect")), data or None, **options)
    show(
        result,
        as_json,
        lambda table: reconciliation_text(table, everything, options["correct"] or options["fill"]),
    )
    warn(result.notes, "note", everything)
    wrote(options["output"])
