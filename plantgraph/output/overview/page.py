"""The overview as one page that needs no network, with a link to each plant's report."""

import datetime
import os
from pathlib import Path
from urllib.parse import quote

from plantgraph.fleet.results import MEANINGS, Overview
from plantgraph.output.overview.text import row_sentences
from plantgraph.output.pages import rendered


def overview_html(result: Overview, folder: Path) -> str:
    """The links are relative to the page's `folder`, so that it can be moved or shared with the reports."""
    links = {
        plant.layout: quote(os.fsencode(Path(os.path.relpath(plant.report, folder)).as_posix()))
        for plant in result.plants
        if plant.report
    }
    written = datetime.datetime.now().isoformat(" ", "minutes")
    return rendered(
        "overview/page.html",
        result=result,
        links=links,
        row_sentences=row_sentences,
        meanings=MEANINGS,
        written=written,
    )
