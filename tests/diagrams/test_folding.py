"""Equal lines are drawn alike, one above the other, or folded into one."""

from itertools import pairwise
from random import Random
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import yaml
from pictures import Picture
from support import LAYOUTS, run

import plantgraph as pg
from plantgraph.output.diagrams.labels import joint_name
from plantgraph.output.diagrams.plant import verdict_diagram


def plant_of(count):
    layout = yaml.safe_load((LAYOUTS / "templates" / "lines.yaml").read_text("utf-8"))
    layout["repeat"][0]["each"] = {"n": list(range(1, count + 1))}
    return layout


def readings_of(feeds, days=10):
    total, count = sum(feeds), len(feeds)
    values = {"influent.Q": total - 18 * count, "effluent.Q": total - 20 * count, "thickened.Q": 2 * count}
    values |= {"influent.TSS": 250, "effluent.TSS": 10, "thickened.TSS": 58000, "supernatant.TSS": 220}
    for n, feed in enumerate(feeds, start=1):
        values |= {f"feed{n}.Q": feed, f"RAS{n}.Q": feed - 40, f"WAS{n}.Q": 20}
        values |= {f"ML{n}.TSS": 3000, f"clear{n}.TSS": 10, f"RAS{n}.TSS": 6000}
    return pd.DataFrame({"date": pd.date_range("2025-01-01", periods=days)} | values)


@pytest.mark.parametrize("count", [2, 4, 8])
def test_equal_lines_are_copies_of_each_other_in_the_layouts_order(count):
    picture = Picture(pg.draw(plant_of(count), fold=False))
    labels, pitch = dict(picture.labels), picture.units["Basin 1"].y - picture.units["Basin 2"].y
    assert pitch > 0 and picture.clashes() == []
    for upper, lower in pairwise(range(1, count + 1)):
        boxes = [(picture.units, f"{unit} ") for unit in ("Basin", "Clarifier", "Well")]
        for named, name in [*boxes, *((labels, stream) for stream in ("feed", "ML", "RAS", "WAS", "clear"))]:
            above, below = named[f"{name}{upper}"], named[f"{name}{lower}"]
            assert (above.x, above.y - pitch) == pytest.approx((below.x, below.y), abs=0.2)
        for stream in ("ML", "underflow", "RAS"):
            above, below = (np.array(picture.path(f"{stream}{n}")) for n in (upper, lower))
            assert above - [0, pitch] == pytest.approx(below, abs=0.2)
    assert len({picture.path(f"WAS{n}")[-1] for n in range(1, count + 1)}) == 1


def test_eight_lines_are_folded_and_legible_on_a_small_screen():
    diagram = pg.draw(plant_of(8))
    picture, svg = Picture(diagram), ElementTree.fromstring(diagram.svg())
    assert picture.texts["Basin 1–8"] == "Basin 1–8 × 8 converts TSS" and picture.clashes() == []
    assert len(picture.units) == 7 and "RAS1–8" in picture.texts
    pixels_per_point = min(1366 / float(svg.get("width")[:-2]), 768 / float(svg.get("height")[:-2]))
    assert 10 * pixels_per_point >= 14


def test_the_command_folds_and_unfolds_on_request(tmp_path):
    for count, option, folded in [
        (4, [], False),
        (4, ["--fold"], True),
        (5, [], True),
        (5, ["--no-fold"], False),
    ]:
        (layout := tmp_path / "plant.yaml").write_text(yaml.safe_dump(plant_of(count)), "utf-8")
        run("draw", layout, "-o", tmp_path / "plant.dot", *option)
        assert (f"× {count}" in (tmp_path / "plant.dot").read_text("utf-8")) == folded


def test_a_suspect_a_new_sensor_or_other_marks_unfold_their_line():
    plant = pg.load_plant(plant_of(8))
    status = dict.fromkeys(plant.sensors, "sound") | {"feed3.Q": "suspect", "feed6.Q": "suspect"}
    basins = {name for name in Picture(verdict_diagram(plant, status)).units if name.startswith("Basin")}
    assert basins == {"Basin 3", "Basin 6", "Basin 1, 2, 4, 5, 7, 8"}
    assert {"Basin 1", "Basin 2–8"} <= Picture(pg.draw(plant, plan=["ML1.Q"])).units.keys()
    layout = plant_of(8)
    layout["repeat"][0]["except"] = {"streams": {"clear8": {"measured": ["Q", "TSS"]}}}
    assert {"Basin 1–7", "Basin 8"} <= Picture(pg.draw(layout)).units.keys()


def test_a_balance_shows_each_of_its_lines():
    widest = max(pg.equations(plant_of(5)), key=lambda equation: len(equation.units))
    picture = Picture(pg.draw(plant_of(5), balance=widest))
    assert {f"Basin {n}" for n in range(1, 6)} <= picture.units.keys() and picture.clashes() == []
    assert all(box.meets(picture.frames[0]) for box in picture.units.values())


def test_folded_flows_give_their_range_and_are_as_wide_as_their_sum():
    picture = Picture(pg.draw(plant_of(5), readings_of([800, 900, 1000, 1100, 1200])))
    assert picture.texts["feed1–5"] == "feed1–5 800 to 1,200 m3/d each"
    assert picture.width("feed1–5") == pytest.approx(picture.width("screened"), abs=0.02)


def test_a_line_with_a_corrected_fault_shows_its_own_flows():
    layout = plant_of(5) | {"events": [{"known": "feed5.Q", "bias": "+10%"}]}
    readings = readings_of([1000] * 5)
    readings["feed5.Q"] *= 1.1
    texts = Picture(pg.draw(layout, readings)).texts
    assert texts["feed5"].startswith("feed5 1,000 m3/d ±") and "feed1–4" in texts


@pytest.mark.parametrize("seed", range(6))
def test_any_repeated_line_is_drawn_whole_and_without_clashes(seed):
    random, own, shared = Random(seed), ["a$n", "b$n", "c$n"], ["inlet", "outlet", "store", None]
    links = [("inlet", "a$n"), ("a$n", "b$n"), ("b$n", "c$n"), (random.choice(own), "outlet")]
    links += [(random.choice(own), random.choice(own + shared))[:: random.choice([1, -1])] for _ in range(3)]
    streams = {
        f"s{number}_$n": {key: end for key, end in zip(("from", "to"), link, strict=True) if end}
        for number, link in enumerate(links)
        if link[0] != link[1]
    }
    units = {name: {"type": "splitter"} if random.random() < 0.2 else {} for name in own}
    streams["drain$n"] = {"from": "c$n", "to": "store"}
    plant = pg.load_plant(
        {
            "units": shared[:3],
            "streams": {"in": {"to": "inlet"}, "out": {"from": "outlet"}, "rest": {"from": "store"}},
            "repeat": [{"each": {"n": [1, 2, 3]}, "units": units, "streams": streams}],
        }
    )
    picture = Picture(pg.draw(plant))
    assert sorted(name for name, _ in picture.lines) == sorted(plant.streams) and picture.clashes() == []
    for name, stream in plant.streams.items():
        for unit, (x, y) in ((stream.source, picture.path(name)[0]), (stream.target, picture.path(name)[-1])):
            if box := picture.units.get(unit):
                assert box.left - 13 < x < box.right + 13 and box.bottom - 13 < y < box.top + 13


@pytest.mark.parametrize(
    ("names", "joint"),
    [
        ("Basin 1|Basin 2", "Basin 1, 2"),
        ("T8|T9|T10|T11|T14", "T8–11, 14"),
        ("PC A in|PC B in|PC C in", "PC A–C in"),
        ("east tank|west tank", "east, west tank"),
        ("FIT-101|FIT-201|FIT-301|FIT-401|FIT-501", "FIT-101 … 501"),
        ("Basin|Basin", "Basin"),
        ("pond|pond 2", "pond, pond 2"),
    ],
)
def test_folded_names_say_which_lines_they_stand_for(names, joint):
    assert joint_name(names.split("|")) == joint
