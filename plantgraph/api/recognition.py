"""Failure recognition: teach malfunctions from records, and recognise them in another."""

import os
from collections.abc import Mapping
from typing import get_args

from plantgraph.data.read import Source, read_columns
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.files import PathLike, write_whole
from plantgraph.recognition.model_file import model_text, read_model
from plantgraph.recognition.recognizing import Method, examine, indicator_table
from plantgraph.recognition.records import ProcessRecord, as_record
from plantgraph.recognition.results import Recognition, Teaching
from plantgraph.recognition.teaching import doubts, teach_model


def teach(normal: Source, faults: Mapping[str, Source], *, output: PathLike | None = None) -> Teaching:
    """Learn malfunctions from a record of normal operation and one record of each, by its name.

    A record is a file or a table with a time column and one column for each state. The model is saved to
    `output`, as JSON.

    >>> import numpy as np, pandas as pd
    >>> time = np.arange(30)
    >>> normal = pd.DataFrame({"time": time, "oxygen": 2.0})
    >>> teach(normal, {"blower": normal.assign(oxygen=2 * np.exp(-time / 5))}).malfunctions
    ('blower',)
    """
    if not isinstance(faults, Mapping):
        raise PlantgraphError('The faults are a dict of names and records, such as {"pump": "pump.csv"}.')
    records = {name: _record(source, f'the record of "{name}"') for name, source in faults.items()}
    model, notes = teach_model(_record(normal, "the normal record"), records)
    result = Teaching(model, indicator_table(model), tuple(doubts(model)), notes)
    if output is not None:
        write_whole(output, model_text(model), inputs=_files(normal, *faults.values()))
    return result


def recognize(
    model: Teaching | PathLike, data: Source, *, method: Method = "signature", plot: PathLike | None = None
) -> Recognition:
    """Name the taught malfunction that a record shows, or answer `normal` or `unknown`.

    `method` is `signature`, or the paper's `inverse` or `kalman`. A chart of the states and the indicators
    is saved to `plot`, as SVG, PNG or PDF.

    >>> import numpy as np, pandas as pd
    >>> time = np.arange(30)
    >>> normal = pd.DataFrame({"time": time, "oxygen": 2.0})
    >>> model = teach(normal, {"blower": normal.assign(oxygen=2 * np.exp(-time / 5))})
    >>> recognize(model, normal.assign(oxygen=1 + np.exp(-time / 5))).recognized
    'blower'
    """
    if method not in get_args(Method):
        raise PlantgraphError(f'There is no method "{method}". {suggestion(str(method), get_args(Method))}')
    if not isinstance(model, Teaching | str | os.PathLike):
        raise PlantgraphError(f"A model is a path or what teach() returns, not a {type(model).__name__}.")
    taught = model.model if isinstance(model, Teaching) else read_model(model)
    result = Recognition(examine(taught, _record(data, "the record"), method))
    if plot is not None:
        from plantgraph.output.recognition_chart import save_recognition_chart

        save_recognition_chart(result, plot, _files(model, data))
    return result


def _record(source: Source, description: str) -> ProcessRecord:
    return as_record(read_columns(source), str(source) if _files(source) else description)


def _files(*sources: object) -> list[PathLike]:
    return [source for source in sources if isinstance(source, str | os.PathLike)]
