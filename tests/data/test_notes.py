"""Notes are data: each has a kind, and a remedy names the key that settles it."""

import pytest

import plantgraph as pg
from plantgraph.api.inspect import inspected
from plantgraph.data.read import plant_reader

STREAMS = "abcde"
PLANT = {
    "units": {"tank": {}},
    "streams": {name: {"to": "tank", "measured": {"Q": {"column": name}}} for name in STREAMS}
    | {"out": {"from": "tank"}},
}


def test_notes_of_one_kind_are_merged_and_those_that_change_a_series_come_first():
    data = {"day": range(30)} | {
        name: ["<1"] * count + [5 + day % 3 for day in range(30 - count)]
        for count, name in enumerate(STREAMS[:4], start=1)
    }
    data["e"] = [day * 100 + day % 3 for day in range(30)]
    counter, limits = pg.read_measurements(PLANT, data).notes
    assert counter.startswith("e.Q: it rises like a meter's running total")
    assert limits.startswith("a.Q, b.Q, c.Q and d.Q: values below a limit")
    assert "c.Q: 3 values below a limit, taken as half of it." in pg.inspect(data, layout=PLANT).notes


@pytest.mark.parametrize(
    ("row", "kind", "key", "cell"),
    [
        ("01/02/2024\t5", "day_order", "data.dayfirst", "01/02/2024"),
        ("2024-02-01\t9.730", "decimal_mark", "data.decimal", "9.730"),
    ],
)
def test_a_refusal_that_one_key_settles_is_a_note_too(tmp_path, row, kind, key, cell):
    (tmp_path / "data.txt").write_text(f"date\ta\n{row}\n")
    plant = pg.load_plant(PLANT)
    reader = plant_reader(plant, tmp_path / "data.txt")
    inspected(plant, reader)
    (note,) = reader.notes.refusals
    assert (note.kind, note.remedy.key, note.cell) == (kind, key, cell)
