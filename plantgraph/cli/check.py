"""The commands `check`, `demo` and `cusum`."""

from typing import Any

import click

from plantgraph.cli.console import (
    all_option,
    json_option,
    layout_argument,
    neglect_option,
    open_plant,
    period_options,
    share,
    show,
    warn,
    wrote,
)
from plantgraph.cli.database import database_options, sources
from plantgraph.cli.watch import run_watch, watch_options


@click.command()
@layout_argument
@click.argument("data", nargs=-1)
@click.option("--report", metavar="FILE.html", help="Write a report with the diagram and the charts.")
@click.option(
    "--delay",
    type=click.Choice(["none", "storage", "retention"]),
    help="How tanks delay what passes them.  [default: the mode that fits best]",
)
@period_options
@click.option(
    "--false-alarm-rate",
    type=share,
    default="5%",
    show_default=True,
    help="The share of fault-free records that may show a fault.",
)
@click.option("--min-bias", type=share, default="2%", show_default=True, help="A smaller bias is no fault.")
@click.option(
    "--fail-on-fault", is_flag=True, help="Exit with status 1 if a fault lasts to the end of the data."
)
@click.option(
    "--around", metavar="UNIT,...", multiple=True, help="Also chart the balances around these units."
)
@neglect_option
@click.option("--k", type=float, help="The charts' reference value.  [default: by each balance's scatter]")
@click.option(
    "--arl", type=float, default=370, show_default=True, help="The charts' samples per false signal."
)
@watch_options
@database_options
@all_option
@json_option
def check(
    layout: str, data: tuple[str, ...], fail_on_fault: bool, everything: bool, as_json: bool, **options: Any
) -> None:
    """Tell which sensor went wrong, since when and by how much.

    DATA is one or more of the plant's exports: CSV, text or workbooks. It may come from a --database instead.
    Without it, the files that LAYOUT lists are read.
    """
    from plantgraph.api import check as api
    from plantgraph.output.check import check_text

    given, for_news = sources(data, options), (options.pop("quiet"), options.pop("fail_on_news"))
    if options["state"] is not None:
        result = run_watch(layout, given, everything, as_json, *for_news, **options)
    elif any(for_news):
        raise click.UsageError("--quiet and --fail-on-news need --state, which tells what is news.")
    else:
        result = api.check(open_plant(layout, options.pop("neglect")), given, **options)
        show(result, as_json, lambda verdict: check_text(verdict, everything))
        warn(result.notes, "note", everything)
        wrote(options["report"])
    if fail_on_fault and any(fault.current for fault in result.faults):
        raise SystemExit(1)


@click.command()
@click.argument(
    "example", type=click.Choice(["digester", "bsm2", "town"]), default="digester", required=False
)
@click.option(
    "--report",
    metavar="FILE.html",
    default="plantgraph-report.html",
    show_default=True,
    help="Where to write the report.",
)
@all_option
@json_option
def demo(example: str, report: str, everything: bool, as_json: bool) -> None:
    """Check a shipped example and write its report.

    The digester has 162 days of real data. The bsm2 plant has a simulated year with three faults put in.
    The town is invented, with raw exports. Its report adds the best next sensor and the balance sheet.
    """
    from plantgraph.api import demo as api
    from plantgraph.output.check import check_text

    show(api.demo(example, report=report), as_json, lambda verdict: check_text(verdict, everything))
    wrote(report)


@click.command()
@click.option(
    "--k",
    type=float,
    default=0.5,
    show_default=True,
    help="Half the shift to detect, in standard deviations.",
)
@click.option("--arl", type=float, default=370, show_default=True, help="Samples per false signal.")
@json_option
def cusum(k: float, arl: float, as_json: bool) -> None:
    """Design a CUSUM chart: its limit h and its run lengths."""
    from plantgraph.api import cusum as api

    show(api.cusum(k, arl), as_json, lambda chart: chart.summary())
