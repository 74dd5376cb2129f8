"""The shipped examples."""

from plantgraph.api.check import check
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.files import PathLike, require_suffix, write_whole
from plantgraph.shipped import example_path
from plantgraph.verdict.check import Check

# Each one's layout, and its data unless the layout lists that.
_EXAMPLES = {
    "digester": ("digester.yaml", "digester.csv"),
    "bsm2": ("bsm2.yaml", "bsm2_simulated.csv"),
    "town": ("town/plant.yaml",),
}


def demo(example: str = "digester", *, report: PathLike | None = None) -> Check:
    """`check` on a shipped example: the real `digester`, a simulated year of `bsm2`, or an invented `town`.

    The town's report shows the whole job: it also has the best next sensor and the balance sheet.

    >>> demo().balances[0].delay
    'retention'
    """
    if example not in _EXAMPLES:
        raise PlantgraphError(f'There is no example "{example}". {suggestion(example, _EXAMPLES)}')
    layout, *data = map(example_path, _EXAMPLES[example])
    if example != "town" or report is None:
        return check(layout, *data, report=report)

    from plantgraph.api.balance import balance
    from plantgraph.api.place import place
    from plantgraph.api.structure import analyze
    from plantgraph.output.report.page import report_html
    from plantgraph.output.report.tour import tour_sections

    require_suffix(report, "the report", (".html", ".htm"))
    result = check(layout)
    further = tour_sections(analyze(result.plant), place(result.plant, add=1), balance(result.plant))
    write_whole(report, report_html(result, further), inputs=[layout])
    return result
