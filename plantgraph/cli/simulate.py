"""The command `simulate`."""

from typing import Any

import click

from plantgraph.cli.console import json_option, layout_argument, open_plant, share, show, wrote


@click.command()
@layout_argument
@click.option("-o", "--output", metavar="FILE", required=True, help="Save the data as .csv or .xlsx.")
@click.option("--days", type=int, default=365, show_default=True, help="How many days.")
@click.option(
    "--fault", "faults", metavar="SENSOR:SHAPE:SIZE:DAYS", multiple=True, help="A fault. Repeatable."
)
@click.option(
    "--change", "changes", metavar="KIND:SIZE:DAYS", multiple=True, help="Of the process. Repeatable."
)
@click.option("--flow-noise", type=share, help="On flows.  [default: as declared, or 3%]")
@click.option("--other-noise", type=share, help="On the rest.  [default: as declared, or 7%]")
@click.option("--autocorrelation", type=float, default=0.0, help="Of the noise, from one day to the next.")
@click.option("--shared-scatter", type=share, default="0%", help="Of the noise, within one sample.")
@click.option("--gaps", type=share, default="0%", help="The share of missing values.")
@click.option("--sample-every", type=int, metavar="DAYS", default=1, help="For all but the flows.")
@click.option("--field", is_flag=True, help="As on a real plant: sensors a little off, samples on weekdays.")
@click.option("--from", "start", metavar="DATE", help="The first date.  [default: days count from 1]")
@click.option("--step", metavar="TIME", default="1d", help="A finer time step, such as 15min or 1h.")
@click.option("--seed", type=int, default=0, help="Another seed gives other data.")
@json_option
def simulate(layout: str, as_json: bool, **options: Any) -> None:
    """Make up data for a layout, with faults if you like.

    \b
    Faults, with their first and last day:
      --fault feed.Q:gain:-15%:100-190      reads 15 % low
      --fault feed.Q:offset:10%:100-        reads high by 10 % of its mean, to the end
      --fault feed.COD:drift:20%:100-300    reads ever higher, at last by 20 %
      --fault feed.Q:stuck:100-130          repeats one value; also near_zero, negative
      --fault feed.Q:intermittent:-80%      reads 80 % low on some days
      --fault feed.Q:ceiling:120%           never passes 120 % of its mean
      --fault feed.Q:by_flow:30%            reads high at high flows
      --fault feed.TSS:fouling:-35%:28d     sinks until it is cleaned, every 28 days
      --fault feed.Q:by_hour:30%:0-5h       reads high at night; needs --step
      --fault feed:sample:35%:100-          its sampler takes too many solids
      --fault COD:method:-20%:100-          every COD is low
      --fault feed+cake:swap:100-130        two bottles, or two sensors, are swapped
      --fault tank:inflow:20%:100-          a stream that the layout lacks; also outflow
      --fault tank+outlet:bypass:20%:storms   only in storms; also summer
      --fault 1:ratio:10%:100-              the layout's first ratio does not hold

    \b
    Real changes of the process, each with a size and days if you like:
      --change storms --change weekends --change wet_season:50%:60-150
      --change industry:30%:150- --change sludge_age:-30%:200-
    """
    from plantgraph.api import simulate as api

    show(api.simulate(open_plant(layout), **options), as_json, lambda made: made.summary())
    wrote(options["output"])
