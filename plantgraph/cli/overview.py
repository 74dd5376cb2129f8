"""The command `overview`."""

import logging

import click

from plantgraph.cli.console import json_option, show, wrote


@click.command()
@click.argument("layouts", nargs=-1, required=True, metavar="LAYOUT...")
@click.option("--report", metavar="FILE.html", help="Write a page, with a link to each plant's report.")
@click.option("--state", metavar="FOLDER", help="For a daily run: tell only news, and remember it here.")
@click.option("--quiet", is_flag=True, help="With --state: print nothing unless there is news, or an error.")
@click.option("--fail-on-news", is_flag=True, help="With --state: exit with status 1 if there is news.")
@click.option("--fail-on-fault", is_flag=True, help="Exit with status 1 if a plant has a current fault.")
@click.option("--to", "end", metavar="DATE", help="Last day to use.")
@click.option("--jobs", type=int, metavar="N", help="Check N plants at a time.  [default: one for each core]")
@click.option("--all", "everything", is_flag=True, help="With --state: also list the plants without news.")
@json_option
def overview(
    layouts: tuple[str, ...],
    report: str | None,
    state: str | None,
    quiet: bool,
    fail_on_news: bool,
    fail_on_fault: bool,
    end: str | None,
    jobs: int | None,
    everything: bool,
    as_json: bool,
) -> None:
    """Check many plants, and list the most urgent first.

    Each LAYOUT lists its own data under "data: files". A folder stands for its YAML files. A plant that
    cannot be run gets a row with the reason, and the exit status is then 2.
    """
    from plantgraph.api import overview as api
    from plantgraph.fleet.results import Overview
    from plantgraph.output.overview.text import overview_text

    if state is None and (quiet or fail_on_news):
        raise click.UsageError("--quiet and --fail-on-news need --state, which tells what is news.")
    if quiet:
        logging.getLogger("plantgraph").setLevel(logging.WARNING)

    def tell(result: Overview) -> None:
        if result.news or result.failed or not quiet:
            show(result, as_json, lambda answer: overview_text(answer, everything))
        if not quiet:
            wrote(report)

    result = api.overview(layouts, report=report, state=state, end=end, jobs=jobs, notify=tell)
    if result.failed:
        raise SystemExit(2)
    if (fail_on_news and result.news) or (fail_on_fault and result.plants[0].status == "fault"):
        raise SystemExit(1)
