"""One true series, in any combination of shapes, comes back. Without its key, a message may name that."""

import tempfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_exports import CHOICES, KEYS, written

import plantgraph
from plantgraph.data.cells import text_rows

SHAPES = st.builds(SimpleNamespace, **{key: st.sampled_from(own) for key, own in CHOICES.items()})


def comes_back(shape):
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(text_rows, "QUICK_FROM_BYTES", 0 if shape.large else 10**9),
    ):
        export = written(shape, Path(folder))
        streams = {"feed": {"to": "tank", "measured": {"Q": export.sensor}}, "out": {"from": "tank"}}
        plant = plantgraph.load_plant({"units": ["tank"], "streams": streams, "data": export.data})
        found = plantgraph.read_measurements(plant, folder)
    flow = found.values["feed.Q"].reindex(export.truth.index)
    kept = flow.notna() | ~flow.index.isin(list(export.spoiled))
    # A counter's gap is spread over its days, which keeps only their sum.
    if shape.reading == "counter" and export.spoiled:
        kept &= ~flow.index.isin(list(export.spoiled))
        assert flow.sum() == pytest.approx(export.truth.sum(), rel=1e-4)
    if not shape.keyed and any(
        f"{key}: {value}" in note for key, value in KEYS[shape.reading].items() for note in found.notes
        if "To settle it" not in note
    ):  # fmt: skip
        return
    # In a few weeks, blanks may fall on the same weekdays by chance.
    if not shape.keyed and any("which count as missing" in note for note in found.notes):
        return
    assert flow[kept].tolist() == pytest.approx(export.truth[kept].tolist(), rel=1e-4), found.notes


@given(SHAPES)
@settings(max_examples=200)
def test_the_true_series_comes_back(shape):
    comes_back(shape)
