"""A layout with `repeat` is the plant written out."""

import json
import re
from pathlib import Path
from random import Random

import pytest
import yaml
from random_layouts import random_layout
from support import LAYOUTS, run

import plantgraph as pg
from plantgraph.layout import repeat
from plantgraph.layout.instances import instances_of, written_out
from plantgraph.layout.spans import spans_of
from plantgraph.layout.splicing import spliced

FIXTURE = Path(__file__).with_name("layout_repeat.yaml")
TEXT = """\
units: [divider]
streams:
  total: {to: divider, measured: [Q]}
repeat:
  - each: [{n: 1, size: 50 m3}, {n: 2, size: 60 m3}, {n: 3, size: 70 m3}]
    units:
      basin$n: {volume: $size}
    streams:
      feed$n: {from: divider, to: basin$n, measured: {Q: {column: "FIT-${n}"}}}
      out$n: {from: basin$n}
"""


def loaded(tmp_path, text):
    (tmp_path / "plant.yaml").write_text(text, "utf-8")
    return pg.load_plant(tmp_path / "plant.yaml")


def test_the_pinned_layout():
    plant = pg.load_plant(FIXTURE)
    assert list(plant.streams) == ["total", "feed1", "out1", "feed2", "out2", "east_dose", "west_dose"]
    assert [(unit.label, unit.volume, unit.reacts) for unit in plant.units.values()] == [
        ("$n and $$", None, ()),
        ("$1", 5000, ("TSS",)),
        ("$2", 7200, ()),
    ]
    assert list(plant.sensors) == ["total.Q", "total.TSS", "feed1.Q", "out1.Q", "feed2.Q"]
    assert plant.sensors["feed2.Q"].source.column == "FIT-201"
    assert [plant.variables[name].cost for name in ("out1.Q", "out2.Q")] == [3, 7]
    assert [ratio.left for ratio in plant.ratios] == [("feed1.Q",), ("feed2.Q",)]
    assert (list(plant.figures), plant.warnings) == (["retention1", "retention2"], ())


def by_text_replacement(layout):
    """The slow twin."""
    flat = json.loads(json.dumps({key: value for key, value in layout.items() if key != "repeat"}))
    for block in layout["repeat"]:
        for values in block["each"]:
            text = json.dumps({key: value for key, value in block.items() if key != "each"})
            for name, value in values.items():
                text = text.replace(f"${{{name}}}", str(value)).replace(f"${name}", str(value))
            for section, entries in json.loads(text).items():
                flat[section] = flat.get(section, type(entries)())
                flat[section] = flat[section] + entries if section == "ratios" else flat[section] | entries
    return flat


def random_lines(seed):
    """A random plant as a line, whose inlets come from a shared unit."""
    random, line = Random(seed), random_layout(seed, most_units=3)
    text = re.sub(r"\b([us]\d+|gu\d+)\b", r"\1_${n}", json.dumps(line))
    block = json.loads(text)
    compounds = block.pop("compounds")
    for stream in block["streams"].values():
        stream["from"] = stream["from"] or "hub"
    for unit in block["units"].values():
        unit["volume"] = "$size"
    block["figures"] = {"share$n": "s0_$n.Q / raw.Q"}
    block["each"] = [{"n": n, "size": f"{random.randint(1, 90)} m3"} for n in range(random.randint(1, 3))]
    streams = {"raw": {"to": "hub", "measured": ["Q", *compounds]}}
    return {"compounds": compounds, "units": {"hub": None}, "streams": streams, "repeat": [block]}


def meaning(plant):
    parts = plant.units, plant.streams, plant.variables, plant.figures
    return [list(part.items()) for part in parts], plant.ratios


@pytest.mark.parametrize("seed", range(60))
def test_any_line_gives_the_plant_that_is_written_out(seed):
    layout = random_lines(seed)
    assert meaning(pg.load_plant(layout)) == meaning(pg.load_plant(by_text_replacement(layout)))


COMMANDS = [
    "simulate plant.yaml -o data.csv --days 45 --seed 1",
    "analyze plant.yaml", "equations plant.yaml", "subsystems plant.yaml", "explain plant.yaml raw.Q",
    "place plant.yaml", "place plant.yaml --add 1", "inspect plant.yaml data.csv",
    "reconcile plant.yaml data.csv --mean", "balance plant.yaml data.csv",
    "check plant.yaml data.csv", "estimate plant.yaml data.csv --variable raw.Q",
]  # fmt: skip


@pytest.mark.parametrize("seed", [7, 11, 19])
def test_every_command_gives_the_same_answer(seed, tmp_path, monkeypatch):
    answers = []
    for name, layout in ("short", random_lines(seed)), ("long", by_text_replacement(random_lines(seed))):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        Path("plant.yaml").write_text(yaml.safe_dump(layout, sort_keys=False), "utf-8")
        printed = [run(*command.split(), "--json").stdout for command in COMMANDS]
        # A warning on the layout has its line, and is told once for all instances.
        answers.append([re.sub(r'"plant\.yaml:\d+:(\\.|[^"])*"(, )?', "", text) for text in printed])
        answers[-1] += [Path("data.csv").read_text("utf-8"), pg.draw("plant.yaml").dot]
    assert answers[0] == answers[1]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("to: basin$n", "to: basn$n", 9, '"basin1"? (In "repeat", for n = 1, size = 50 m3; likewise in 2'),
        ("60 m3", "60 kg", 7, "for n = 2, size = 60 kg.)"),
        (", size: 70 m3", "", 7, '"size", to which "each" gives no value'),
        ("out$n:", "$n_out:", 10, "write ${n}_out"),
        ("{volume: $size}", "{label: 5 $}", 7, "$$ for a dollar sign"),
        ("out$n:", "out:", 10, 'as in out$n, or move it out of "repeat"'),
        ("[divider]", "[divider, basin2]", 7, 'two units called "basin2", first on line 1'),
        ("out$n: {from: basin$n}", "out$n: {from: basin${n}}", 10, "quotes around text with a placeholder"),
        ("50 m3", "5,000 m3", 5, "A comma ends a value"),
        ("    units:", "    unit:", 6, 'Did you mean "units"?'),
        ("    units:", "    except: {streams: {out4: {cost: 1}}}\n    units:", 6, '"out4", which is none'),
        ("    units:", "    except: {streams: {out2: }}\n    units:", 6, "must give the keys that differ"),
        ("    units:", "    except: {streams: {out2: {cost: x}}}\n    units:", 6, "for n = 2"),
        ("    units:", "    ratios: [out$n.Q = feed$n.Z]\n    units:", 6, "likewise in 2 more"),
        ("    units:", "    figures: {f$n: out$n.Z}\n    units:", 6, "likewise in 2 more"),
    ],
)  # fmt: skip
def test_a_mistake_is_told_once_with_its_line_and_instance(tmp_path, old, new, line, words):
    with pytest.raises(pg.PlantgraphError) as error:
        loaded(tmp_path, TEXT.replace(old, new))
    assert re.findall(r"plant\.yaml:(\d+):", str(error.value)) == [str(line)]
    assert words in str(error.value)


@pytest.mark.parametrize("each", ["{n: 4}", "[1, 2]", "[]", "4", "{n: [1, 2], size: [5, 6]}", "{n: []}"])
def test_instances_are_never_guessed(tmp_path, each):
    with pytest.raises(pg.PlantgraphError, match=r":5: .*as in each: \{n: \[1, 2, 3\]\}"):
        loaded(tmp_path, re.sub("each: .*", f"each: {each}", TEXT))


def test_two_mistakes_on_one_line_are_both_told(tmp_path):
    with pytest.raises(pg.PlantgraphError) as error:
        loaded(tmp_path, TEXT.replace("{volume: $size}", "{colour: red, depth: 2}"))
    assert re.findall(r'unknown key "(\w+)"', str(error.value)) == ["colour", "depth"]


def test_a_warning_is_told_once(tmp_path):
    (warning,) = loaded(tmp_path, TEXT.replace("FIT-${n}", "FIT")).warnings
    assert ":9: feed2.Q and feed1.Q both read" in warning and "likewise in 1 more instance" in warning


def test_a_mistake_in_thousands_of_instances_ends_the_reading():
    block = {"each": {"n": list(range(3000))}, "streams": {"s$n": {"to": "b"}}}
    with pytest.raises(pg.PlantgraphError, match="further instances were not read"):
        pg.load_plant({"units": ["a"], "repeat": block})


@pytest.mark.parametrize(
    ("block", "what"),
    [
        ({"units": [f"u{k}_$n" for k in range(6)]}, "units"),
        ({"streams": {f"s{k}_$n": {"to": "a"} for k in range(21)}}, "streams"),
        ({"streams": {f"s{k}_$n": {"to": "a"} for k in range(3)}}, "variables"),
        ({"figures": {"f$n": "s.Q"}}, "figures"),
        ({"ratios": ["s.Q = 2 * t.Q"] * 501}, "values"),
        ({"each": [{"a": ["x"] * 1000}], "ratios": ["$a"] * 501}, "values"),
        ({"each": [{"a": "x" * 10_000}], "units": {"u": {"label": "$a" * 501}}}, "characters"),
    ],
)
def test_limits_are_checked_before_anything_is_filled_in(block, what, monkeypatch):
    monkeypatch.delattr(repeat, "filled")
    layout = {"compounds": [f"C{k}" for k in range(40)], "repeat": {"each": {"n": list(range(1000))}} | block}
    with pytest.raises(pg.PlantgraphError, match=f"more {what} than the limit"):
        pg.load_plant(layout)


@pytest.mark.parametrize("path", [FIXTURE, LAYOUTS / "templates" / "lines.yaml"], ids=lambda path: path.stem)
def test_writing_out_each_instance_keeps_the_plant(path, tmp_path):
    def unordered(plant):
        variables = {name: (own.cost, plant.columns_of(name)) for name, own in plant.variables.items()}
        return plant.units, plant.streams, variables, set(plant.ratios), plant.figures

    text = path.read_text("utf-8")
    while instances := instances_of(spans_of(text).value):
        middle = instances[len(instances) // 2]
        text = spliced(text, written_out(spans_of(text).value, middle.block, middle.number))
        assert unordered(loaded(tmp_path, text)) == unordered(pg.load_plant(path))
    assert "repeat:" not in text
