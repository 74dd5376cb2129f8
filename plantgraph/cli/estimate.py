"""The command `estimate`."""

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


@click.command()
@layout_argument
@data_argument
@click.option(
    "--variable",
    "variables",
    metavar="NAME",
    multiple=True,
    help="Estimate only this, such as RAS.Q. Repeatable.",
)
@click.option("--causal", is_flag=True, help="Use no later data for any time, as a controller must.")
@click.option(
    "--window",
    type=float,
    metavar="HOURS",
    default=3,
    show_default=True,
    help="Moving average for the single routes; 0 for none.",
)
@click.option("--noise-study", is_flag=True, help="Tell each input's share in each route's error.")
@period_options
@neglect_option
@click.option("-o", "--output", metavar="FILE", help="Save the estimates and routes as .csv or .xlsx.")
@click.option("--plot", metavar="FILE", help="Draw them as .svg, .png or .pdf.")
@all_option
@json_option
def estimate(
    layout: str,
    data: tuple[str, ...],
    variables: tuple[str, ...],
    causal: bool,
    window: float,
    noise_study: bool,
    start: str | None,
    end: str | None,
    per: str | None,
    neglect: tuple[str, ...],
    output: str | None,
    plot: str | None,
    everything: bool,
    as_json: bool,
) -> None:
    """Estimate over time what the plant does not measure.

    Every observable variable gets a value and a band at each time step of DATA, from static and dynamic
    balances and from the weirs and pumps in LAYOUT.
    """
    from plantgraph.api import estimate as api
    from plantgraph.output.estimate import estimates_text

    result = api.estimate(
        open_plant(layout, neglect),
        data or None,
        variables=variables,
        causal=causal,
        window=window,
        noise_study=noise_study,
        per=per,
        start=start,
        end=end,
        output=output,
        plot=plot,
    )
    show(result, as_json, lambda estimates: estimates_text(estimates, everything))
    warn(result.notes, "note", everything)
    wrote(output, plot)
