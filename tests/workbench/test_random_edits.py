"""Random edits through the server's routes: what an edit does not name survives it, and Undo restores all.

The oracle knows nothing of how edits are made. It compares the loaded plants before and after, and demands
that whatever has gone or changed is named by the edit, or in what the user was told.
"""

import random
import re
from dataclasses import replace

import pytest
from support import CASES, LAYOUTS, ROOT

from plantgraph.layout.load import plant_from_text
from plantgraph.layout.tree import Mistakes
from plantgraph.workbench.editing.edits import edited

CRAMPED = """\
# Klärwerk\r
compounds: [TSS, P]   # two of them
units:
- a     # first
- pump
- 010
streams:
  in: &inlet {to: a, measured: &both [Q, TSS], typical: {Q: 9}}
  in 2: {<<: *inlet, label: Second}
  # The suction side.
  s: {from: a, to: pump, measured: *both}
  d:
    from: pump
    to: 010
    measured:
      Q:
        - {column: [A, B], tag: F1}   # the sum
        - {error: 3%}
      TSS: {formula: "mean(C, `D #1`)"}
      P: {regress: TSS, sample: s}
  out: {from: 010, measured: "Q, P"}
  back: {from: 010, to: a}
ratios: back.Q = 0.5 * in 2.Q
figures: {f: s.TSS_load / `in 2.TSS_load`, g: {formula: d.Q_2 / out.Q}}
events:
  - {from: 2025-01-01, ignore: [d.Q_2, s.Q]}   # flooded
  - {date: 2025-02-01, idle: [pump, back]}
  - {known: [in.TSS, s.TSS], cause: swap}
  - {known: a, cause: stream}
  - {known: back.Q = 0.5 * in 2.Q, cause: ratio}
"""
FILES = [*sorted((LAYOUTS / "templates").glob("*.yaml")), CASES / "us_plant" / "plant.yaml"]
FILES += [ROOT / "tests" / "layout" / f"layout_{name}.yaml" for name in ("1.0", "repeat", "events")]
LAYOUT_BYTES = {path.stem: path.read_bytes() for path in FILES} | {"cramped": CRAMPED.encode("cp1252")}
STEPS = 14


def random_edit(plant, rng, fresh):
    unit, stream = rng.choice([*plant.units]), rng.choice([*plant.streams])
    variable, sensor = rng.choice([*plant.variables]), rng.choice([*plant.sensors] or [None])
    columns = plant.sensors[sensor].signals[0].columns if sensor else ()
    compound = rng.choice(plant.compounds or [None])
    edits = [
        {"do": "measure", "variable": variable},
        {"do": "unmeasure", "variable": sensor},
        {"do": "measure", "variable": sensor, "keys": {"accuracy": "7%"}},
        {
            "do": "map",
            "variable": variable,
            "column": fresh,
            "how": rng.choice(["replace", "twin", "add", "mean"]),
        },
        {"do": "unmap", "variable": sensor, "column": rng.choice(columns or [None])},
        {"do": "unit", "name": fresh, "keys": {}, "new": True, "on": stream},
        {"do": "unit", "name": unit, "keys": {"label": fresh}},
        {"do": "stream", "name": fresh, "keys": {"from": unit}, "new": True},
        {"do": "remove_unit", "name": unit},
        {"do": "remove_stream", "name": stream},
        {"do": "rename_unit", "name": unit, "to": fresh},
        {"do": "rename_stream", "name": stream, "to": fresh},
        {"do": "rename_compound", "name": compound, "to": re.sub(r"\W", "", fresh)},
        {"do": "event", "keys": {"ignore": sensor or "", "note": fresh}},
        {"do": "files", "add": [f"{fresh}.csv"], "remove": []},
    ]
    if rng.random() < 0.3:
        edits.append({"do": "remove_compound", "name": compound})
    return rng.choice([edit for edit in edits if None not in edit.values()])


def facts(plant, text):
    """Each fact of a layout as a tuple of its name and what it says, in which names can be replaced."""

    def source(sensor):
        signal = sensor.signals[0]
        kind = type(sensor.source).__name__
        return kind, signal.where, signal.size, signal.reading, signal.missing, signal.value, signal.shift

    for name, unit in plant.units.items():
        yield ("unit", name), (unit.splitter, unit.volume, unit.area, unit.level and unit.level.columns)
        yield from ((("reacts", name, compound), ()) for compound in unit.reacts)
        yield ("slow outlet", name), unit.slow_outlet
    for name, stream in plant.streams.items():
        yield ("stream", name), (stream.source, stream.target, stream.type, stream.negligible)
    for name, part in (*plant.units.items(), *plant.streams.items()):
        yield ("label", name), [part.label if part.label != name else None]
    for name, sensor in plant.sensors.items():
        yield ("sensor", name), [sensor.tag, sensor.error, sensor.accuracy, source(sensor)]
        yield from ((("column", name, [column]), ()) for column in sensor.signals[0].columns)
    for name, figure in plant.figures.items():
        yield ("figure", [name]), [replace(figure, text="", expression=None)]
    yield ("data",), [replace(plant.data, files=()), plant.display, plant.name]
    yield from ((("file", [name]), ()) for name in plant.data.files)
    yield from ((("ratio",), [event.cause]) for event in plant.events if event.cause == "ratio")
    for event in (event for event in plant.events if event.cause != "ratio"):
        yield from (
            (("event", name), [event.kind, event.start, event.stop, event.note]) for name in event.names
        )
    yield from ((("ratio", *ratio.variables), [ratio.factor, ratio.slack]) for ratio in plant.ratios)
    yield from ((("comment", [comment]), ()) for comment in re.findall(r"(?<!\S)# .*", text))


def renamed(value, edit):
    """What stands in a list is no name."""
    if isinstance(value, tuple):
        return tuple(renamed(part, edit) for part in value)
    if not isinstance(value, str) or not edit["do"].startswith("rename"):
        return value
    old = re.escape(edit["name"])
    pattern = rf"(^|(?<=\.)){old}(?=$|_)" if edit["do"] == "rename_compound" else rf"^{old}(?=$|\.)"
    return re.sub(pattern, edit["to"], value)


def is_named(fact, edit, told):
    kind, *names = [part[0] if isinstance(part, list) else part for part in fact[0]]
    subject = edit.get("variable") or edit.get("on") or edit.get("name")
    owners = {name.partition(".")[0] for name in names}
    if kind in ("comment", "figure"):
        return names[0][:100] in told
    if kind == "ratio":
        return "The ratio" in told or "now one stream" in told or "is now called" in told
    if edit["do"] == "remove_compound" and subject in (
        name.rpartition(".")[2].split("_")[0] for name in names
    ):
        return kind == "reacts" or "The sensor" in told
    if edit["do"] == "unmap" and kind == "column":
        return subject == names[0] and (names[1] == edit["column"] or "The formula" in told)
    is_told = any(re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", told) for name in (*names, *owners))
    return is_told or (kind != "event" and subject == names[0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["lines", "layout_repeat"])
def test_an_edit_of_all_lines_gives_the_plant_that_editing_each_line_gives(name, seed):
    rng, text = random.Random(seed), LAYOUT_BYTES[name].decode()
    for step in range(STEPS):
        plant = plant_from_text(text, Mistakes("plant.yaml"))
        unit = rng.choice([name for name in plant.units if name.endswith("1")])
        stream = rng.choice([name for name in plant.streams if name.endswith("1")])
        edits = [
            {"do": rng.choice(["measure", "unmeasure"]), "variable": f"{stream}.Q"},
            {"do": "rename_stream", "name": stream, "to": f"s{step}_1"},
            {"do": "unit", "name": unit, "keys": {"volume": "900 m3"}},
            {"do": "unit", "name": f"u{step}_1", "keys": {}, "new": True, "on": stream},
        ]
        edit = rng.choice(edits)
        lines = [number for number in "1234" if stream[:-1] + number in plant.streams]
        one_by_one = text
        for number in lines:
            own = {
                key: re.sub(r"1(?=$|\.Q)", number, value) if isinstance(value, str) else value
                for key, value in edit.items()
            }
            one_by_one = edited(one_by_one, [own], "written_out").text
        text = edited(text, [edit], "block").text
        both = (plant_from_text(result, Mistakes("plant.yaml")) for result in (text, one_by_one))
        in_block, written_out = (sorted(map(repr, facts(result, ""))) for result in both)
        assert in_block == written_out and "repeat:" in text, edit


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", LAYOUT_BYTES)
def test_what_an_edit_does_not_name_survives_and_undo_restores_the_bytes(empty, name, seed):
    empty.layout.write_bytes(LAYOUT_BYTES[name])
    rng, history = random.Random(f"{name} {seed}"), []
    for step in range(STEPS):
        content, text = empty.layout.read_bytes(), empty.call("poll")["text"]
        before = plant_from_text(text, Mistakes("plant.yaml"))
        edit = random_edit(before, rng, rng.choice(["new{}", "Łódź {}-a", "$x{}"]).format(step))
        options = {"scope": rng.choice(["line", "written_out"])}
        answer = empty.edit(edit, **options)
        losses = answer.get("question", {}).get("losses", [])
        if losses or "error" in answer:
            assert empty.layout.read_bytes() == content
            answer = empty.edit(edit, agreed=True, **options)
        if "error" in answer:
            # Renaming always works. So does removing, unless nothing would be left.
            assert "plantgraph (" not in answer["error"] and "cannot be made" not in answer["error"], edit
            assert not edit["do"].startswith(("rename", "remove", "unmeasure")) or len(before.units) < 3, (
                answer
            )
            continue
        history.append((text, content))
        after = list(facts(plant_from_text(answer["text"], Mistakes("plant.yaml")), answer["text"]))
        told = " ".join([*losses, *answer["remarks"]])
        gone = [
            fact for fact in facts(before, text) if fact not in after and renamed(fact, edit) not in after
        ]
        if edit["do"].startswith("rename"):
            assert [fact for fact in gone if fact[0][0] != "comment"] == [], edit
        assert [fact for fact in gone if not is_named(fact, edit, told)] == [], (edit, told)
    assert len(history) > STEPS / 2
    for text, content in reversed(history):
        empty.call("save", text=text, version=empty.call("poll")["version"])
        assert empty.layout.read_bytes() == content
