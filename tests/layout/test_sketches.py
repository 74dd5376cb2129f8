"""A first layout from a template, a draw.io sketch or a PyPES file."""

import base64
import json
import struct
import zlib
from itertools import pairwise
from urllib.parse import quote, quote_plus
from xml.sax.saxutils import quoteattr

import pytest
import yaml
from support import run

import plantgraph as pg
from plantgraph.output.diagrams.line_names import named_line
from plantgraph.sketches.drawio_routes import Terminal, route
from plantgraph.sketches.geometry import Box
from plantgraph.sketches.templates import TEMPLATES


def shape(key, label, x, y, style="html=1", parent=1, size=(100, 60)):
    box = f'<mxGeometry x="{x}" y="{y}" width="{size[0]}" height="{size[1]}" as="geometry"/>'
    keys = f'id="{key}" value={quoteattr(label)} style="{style}" vertex="1" parent="{parent}"'
    return f"<mxCell {keys}>{box}</mxCell>"


def arrow(label, source, target, style="", via=()):
    """An end is a shape's id, or a point."""
    ends = {"source": source, "target": target}
    attached = " ".join(f'{end}="{one}"' for end, one in ends.items() if isinstance(one, str))
    loose = "".join(
        f'<mxPoint x="{one[0]}" y="{one[1]}" as="{end}Point"/>'
        for end, one in ends.items()
        if isinstance(one, tuple)
    )
    loose += '<Array as="points">' + "".join(f'<mxPoint x="{x}" y="{y}"/>' for x, y in via) + "</Array>"
    keys = f'id="e{source}{target}" value="{label}" style="{style}" edge="1" parent="1" {attached}'
    return f'<mxCell {keys}><mxGeometry relative="1" as="geometry">{loose}</mxGeometry></mxCell>'


def model(*cells):
    layers = '<mxCell id="0"/><mxCell id="1" parent="0"/>'
    return f"<mxGraphModel><root>{layers}{''.join(cells)}</root></mxGraphModel>"


PLANT = model(
    shape("frame", "Water line", 180, 80, size=(500, 120)),
    shape("sewer", "Sewer", 0, 100),
    shape("basin", "<b>Aeration</b><br>basin &amp; co", 20, 20, parent="frame"),
    '<object id="final" label="Final">'
    + shape("", "", 500, 100).replace('id="" value="" ', "")
    + "</object>",
    shape("title", "Drawn in 2019", 0, 0, "text"),
    shape("press", "", 500, 300),
    shape("name", "Press", 520, 365, "text", size=(60, 20)),
    arrow("", "sewer", "basin"),
    arrow("ML", (308, 130), (493, 130)),
    arrow("Effluent", "final", (760, 130)),
    arrow("WAS", "press", "final", "startArrow=classic;endArrow=none"),
    arrow("RAS", (550, 230), "basin"),
    arrow("Cake", "press", (760, 330), "endArrow=none"),
    arrow("stray", (0, 500), (100, 500)),
)


def packed(text):
    return base64.b64encode(zlib.compress(quote(text).encode())[2:-4]).decode()


def file_of(content):
    return (
        f'<mxfile><diagram name="Notes">{model()}</diagram><diagram name="Plant">{content}</diagram></mxfile>'
    )


def png(data, kind=b"tEXt"):
    return b"\x89PNG\r\n\x1a\n" + struct.pack(">I4s", len(data), kind) + data + bytes(4)


def svg(content):
    return f'<svg xmlns="http://www.w3.org/2000/svg" content={quoteattr(content)}/>'.encode()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.drawio", file_of(PLANT).encode()),
        ("a.xml", file_of(packed(PLANT)).encode("utf-16")),
        ("plain.drawio.svg", svg(file_of(PLANT))),
        ("encoded.svg", svg(quote(file_of(PLANT)))),
        ("base64.svg", svg(base64.b64encode(file_of(PLANT).encode()).decode())),
        ("plain.drawio.png", png(b"mxfile\0" + quote(file_of(packed(PLANT))).encode())),
        ("zlib.png", png(b"mxGraphModel\0\0" + zlib.compress(quote_plus(file_of(PLANT)).encode()), b"zTXt")),
        ("raw.png", png(b"mxGraphModel\0\0" + zlib.compress(quote(file_of(PLANT)).encode())[2:-4], b"zTXt")),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_sketch_gives_its_plant_and_tells_what_it_guessed(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    made = pg.init(tmp_path / name)
    plant, basin = pg.load_plant(yaml.safe_load(made.text)), "Aeration_basin_co"
    assert {one.name: (one.source, one.target) for one in plant.streams.values()} == {
        "Sewer": ("environment", basin),
        "ML": (basin, "Final"),
        "Effluent": ("Final", "environment"),
        "Final_to_junction": ("Final", "junction"),
        "WAS": ("junction", "Press"),
        "RAS": ("junction", basin),
        "Cake": ("Press", "environment"),
    }
    assert (plant.units[basin].label, plant.units[basin].reacts) == ("Aeration basin & co", ("TSS",))
    assert [name for name, one in plant.units.items() if one.splitter] == ["junction"]
    told = {note.split(": ")[-1] for note in made.notes}
    assert {"Notes.", "Aeration basin & co and Final.", "Cake.", "Sewer.", "stray.", "Drawn in 2019."} <= told
    assert all(note in made.text for note in made.notes)


ORTHOGONAL = "edgeStyle=orthogonalEdgeStyle;"
BASIN_AND_FINAL = [
    shape("basin", "Basin", 100, 100),
    shape("final", "Final", 400, 100),
    arrow("Feed", (0, 130), "basin"),
    arrow("ML", "basin", "final"),
    arrow("Effluent", "final", (700, 130)),
]
WATER_LINE = {"Feed": (None, "Basin"), "ML": ("Basin", "Final"), "Effluent": ("Final", None)}


@pytest.fixture
def drawn(tmp_path):
    """The ends of each stream of a sketch with these cells, and what was told."""

    def streams(*cells):
        (tmp_path / "a.drawio").write_text(model(*cells), encoding="utf-8")
        made = pg.init(tmp_path / "a.drawio")
        keys = yaml.safe_load(made.text)["streams"]
        return {name: (own.get("from"), own.get("to")) for name, own in keys.items()}, "\n".join(made.notes)

    return streams


# The corners are those that draw.io 14.6 draws.
@pytest.mark.parametrize(
    ("target", "fixed", "style", "waypoints", "corners"),
    [
        (300 + 200j, (None, None), "orthogonal", [], [350 + 30j]),
        (300 + 40j, (None, None), "orthogonal", [], [200 + 30j, 200 + 70j]),
        (40 + 200j, (None, None), "orthogonal", [], [50 + 130j, 90 + 130j]),
        (300, (50 + 60j, 350 + 60j), "orthogonal", [], [50 + 70j, 350 + 70j]),
        (300, (None, None), "orthogonal", [50 + 150j, 350 + 150j], [50 + 150j, 350 + 150j]),
        (300 + 200j, (None, None), "elbow", [], [200 + 30j, 200 + 230j]),
        (300, (None, None), "elbow", [200 + 150j], [50 + 150j, 350 + 150j]),
    ],
)
def test_an_arrow_turns_where_draw_io_turns_it(target, fixed, style, waypoints, corners):
    ends = (Terminal(Box(corner, 100 + 60j), point) for corner, point in zip((0, target), fixed, strict=True))
    points = route(*ends, waypoints, {"edgeStyle": f"{style}EdgeStyle"})
    turns = zip(points, points[1:], points[2:], strict=False)
    assert [point for before, point, after in turns if ((after - point) / (point - before)).imag] == corners


@pytest.mark.parametrize(
    ("ras", "start"),
    [
        (arrow("RAS", "final", "basin", ORTHOGONAL + "exitX=0.5;exitY=1;entryX=0.5;entryY=1"), (300, 180)),
        (arrow("RAS", "final", "basin", ORTHOGONAL, via=[(450, 250), (150, 250)]), (300, 250)),
        (arrow("RAS", "final", "basin", "edgeStyle=elbowEdgeStyle", via=[(400, 250)]), (200, 250)),
    ],
)
def test_a_branch_is_found_on_the_route_that_is_drawn(drawn, ras, start):
    streams, _ = drawn(*BASIN_AND_FINAL, ras, arrow("WAS", start, (start[0], 400)))
    assert (streams["RAS"], streams["WAS"]) == (("junction", "Basin"), ("junction", None))


def port(key, parent):
    geometry = '<mxGeometry x="0.5" y="1" width="10" height="10" relative="1" as="geometry"/>'
    return f'<mxCell id="{key}" value="out" vertex="1" parent="{parent}">{geometry}</mxCell>'


@pytest.mark.parametrize(
    "part",
    [
        [shape("part", "", 410, 160, "shape=triangle", size=(80, 50))],
        [
            shape("part", "", 410, 160, size=(80, 50)),
            shape("note", "hopper", 495, 180, "text", size=(40, 20)),
        ],
        [shape("part", "", 440, 120, size=(20, 20))],
        [shape("part", "2 x 900 m3", 410, 140, "text", size=(80, 20))],
        [port("part", "final")],
    ],
    ids=["hopper", "hopper with a remark", "scraper", "text inside", "port"],
)
def test_an_arrow_on_a_part_of_a_tank_is_one_of_the_tank(drawn, part):
    streams, _ = drawn(*BASIN_AND_FINAL, *part, arrow("Sludge", "part", (450, 400)))
    assert streams == WATER_LINE | {"Sludge": ("Final", None)}


def test_a_picture_and_its_caption_are_one_unit(drawn):
    picture, caption = shape("tank", "", 100, 100), shape("name", "Lagoon", 100, 165, "text", size=(100, 30))
    streams, _ = drawn(picture, caption, arrow("In", (0, 130), "tank"), arrow("Out", "name", (150, 400)))
    assert streams == {"In": (None, "Lagoon"), "Out": ("Lagoon", None)}


def test_a_tank_with_a_named_mixer_in_it_is_no_frame(drawn):
    basin, final, *_, effluent = BASIN_AND_FINAL
    loose = [arrow("Feed", (0, 130), (100, 130)), arrow("ML", (200, 130), "final")]
    assert (
        drawn(basin, shape("mixer", "M1", 140, 120, size=(20, 20)), final, effluent, *loose)[0] == WATER_LINE
    )


def test_a_placeholder_shows_its_property(drawn):
    tank = shape("", "", 100, 100).replace('id="" value="" ', "")
    holder = f'<object id="tank" label="%kind% %no%" placeholders="1" kind="Pond" no="2">{tank}</object>'
    assert (
        drawn(holder, arrow("In", (0, 130), "tank"), arrow("Out", "tank", (400, 130)))[0]["In"][1] == "Pond_2"
    )


def test_an_arrow_that_stops_short_of_a_shape_reaches_it(drawn):
    press = [shape("press", "Press", 400, 300), arrow("Cake", "press", (700, 330))]
    filtrate = arrow("Filtrate", "press", "basin", ORTHOGONAL)
    streams, _ = drawn(
        *BASIN_AND_FINAL, *press, filtrate, arrow("Trucked", (300, 450), (370, 330), via=[(300, 330)])
    )
    assert (streams["Trucked"], streams["Filtrate"]) == ((None, "Press"), ("Press", "Basin"))


def test_a_pipe_may_be_drawn_in_pieces_or_as_a_block_arrow(drawn):
    pieces = [arrow("", "final", (450, 300), "endArrow=none"), arrow("RAS", (450, 300), "basin")]
    block = shape("block", "Septage", 130, 30, "shape=singleArrow;direction=south", size=(40, 65))
    streams, _ = drawn(*BASIN_AND_FINAL, *pieces, block)
    pipe = {"Final_to_junction": ("Final", "junction"), "RAS": ("junction", "Basin")}
    assert streams == WATER_LINE | pipe | {"Septage": (None, "Basin")}


def test_zones_that_stand_wall_to_wall_follow_each_other(drawn):
    zones = [shape(name, name, 100 + 100 * number, 100) for number, name in enumerate("CBA")]
    streams, _ = drawn(*zones, arrow("In", (0, 130), "C"), arrow("Out", "A", (600, 130)))
    assert set(streams.values()) == {(None, "C"), ("C", "B"), ("B", "A"), ("A", None)}


def test_an_arrow_into_a_frame_leads_to_its_first_unit(drawn):
    frame = shape("frame", "Biology", 80, 60, size=(450, 140))
    cells = [*BASIN_AND_FINAL[:2], arrow("Feed", (0, 130), "frame"), BASIN_AND_FINAL[3]]
    assert drawn(frame, *cells, arrow("Effluent", "frame", (700, 130)))[0] == WATER_LINE


@pytest.mark.parametrize("flipped", [(), (0,), (1,), (0, 1), (1, 2), (0, 1, 2)])
def test_lines_without_heads_follow_the_flow(drawn, flipped):
    names = ["Well", "P1", "P2", "Filter"]
    pairs = [pair[::-1] if number in flipped else pair for number, pair in enumerate(pairwise(names))]
    streams, told = drawn(
        *(shape(name, name, 100 + 200 * number, 100) for number, name in enumerate(names)),
        *(arrow("", *pair, "endArrow=none") for pair in pairs),
        arrow("In", (0, 130), "Well"),
        arrow("Out", "Filter", (990, 130)),
    )
    assert set(streams.values()) == set(pairwise([None, *names, None]))
    assert "Check the direction" in told


def legend(number, name, style):
    y = 500 + 30 * number
    return [arrow("", (800, y), (850, y), style), shape(f"key{y}", name, 860, y - 10, "text", size=(90, 20))]


GREEN = "strokeColor=#009900"


@pytest.mark.parametrize(
    "cells",
    [
        *(
            [arrow(name, (150, 300), "basin")]
            for name in ("Process air", "Faulgas", "Sludge gas", "400 V power")
        ),
        [arrow("", (150, 300), "basin"), shape("name", "Air", 150, 220, "text", size=(40, 20))],
        [shape("blower", "Aeration blower 1", 100, 300), arrow("", "blower", "basin")],
        [shape("source", "Oxygen", 100, 300, "text"), arrow("", "source", "basin")],
        [shape("meter", "FIT 101", 280, 0, size=(40, 40)), arrow("", "meter", (300, 130), "endArrow=none")],
        [arrow("", (150, 300), "basin", GREEN), *legend(0, "Water", ""), *legend(1, "Air", GREEN)],
        [arrow("Air", (150, 300), "basin", GREEN), arrow("", (450, 300), "final", GREEN)],
        [arrow("Air", (150, 300), "basin"), arrow("", (150, 250), "final")],
        [
            shape("dryer", "Scrubber", 100, 300),
            arrow("Off-gas", "basin", "dryer"),
            arrow("", "dryer", "final"),
        ],
    ],
)
def test_gas_air_power_and_signals_are_never_water(drawn, cells):
    streams, told = drawn(*BASIN_AND_FINAL, *cells)
    assert streams == WATER_LINE
    assert "carry gas, air, energy or signals" in told


@pytest.mark.parametrize("name", ["Gas condensate", "Air lift", "Heated sludge", "Water to gas scrubber"])
def test_a_liquid_with_such_a_word_in_its_name_stays(drawn, name):
    assert drawn(*BASIN_AND_FINAL, arrow(name, (150, 300), "basin"))[0][name.replace(" ", "_")] == (
        None,
        "Basin",
    )


def test_a_line_in_another_colour_is_pointed_out(drawn):
    _, told = drawn(*BASIN_AND_FINAL, arrow("X1", (150, 300), "basin", GREEN))
    assert "drawn in another colour or dashed: X1." in told


def test_a_legend_is_no_unit(drawn):
    box = shape("box", "", 720, 100, size=(260, 480))
    assert drawn(*BASIN_AND_FINAL, box, *legend(0, "Water", ""), *legend(1, "Sludge", ""))[0] == WATER_LINE


@pytest.mark.parametrize("name", ["Grit chamber", "Screens & grit", "PS"])
def test_the_name_of_a_unit_makes_no_sludge_line(tmp_path, name):
    cells = [shape("first", name, 100, 100), BASIN_AND_FINAL[1], BASIN_AND_FINAL[4]]
    (tmp_path / "a.drawio").write_text(
        model(*cells, arrow("", (0, 130), "first"), arrow("", "first", "final"))
    )
    plant = pg.load_plant(yaml.safe_load(pg.init(tmp_path / "a.drawio").text))
    assert "sludge" not in map(named_line, plant.streams.values())


def tag(kind, units, **more):
    return {"type": kind, "units": units, **more}


def pipe(source, destination, contents="UntreatedSewage", **more):
    return {"type": "Pipe", "source": source, "destination": destination, "contents": contents, **more}


def test_a_pypes_file_gives_its_sensors_and_runs_no_formula(tmp_path):
    code = f"lambda x: open({str(tmp_path / 'ran')!r}, 'w')"
    lines = {f"S{n}": tag("Flow", "gallon / minute", source_unit_id=n) for n in (1, 2)}
    content = {
        "nodes": ["Works", "Sea"],
        "connections": ["In", "Out"],
        "virtual_tags": {"Twice": {"tags": ["FIT"], "operations": code}},
        "Works": {
            "type": "Facility",
            "nodes": ["Tank", "Dig", "Flare"],
            "connections": ["Sludge", "Gas", "Lost"],
        },
        "Sea": {"type": "Reservoir"},
        "Tank": {"type": "Clarification", "volume (cubic meters)": 800, "num_units": "2"},
        "Dig": {
            "type": "Digestion",
            "volume": {"value": 9, "units": "barrels"},
            "tags": {"Heat": tag("Temperature", "C")},
        },
        "Flare": {"type": "Flaring"},
        "In": pipe(
            "Sea", "Works", entry_point="Tank", tags={"FIT": tag("Flow", "MGD"), "C": tag("COD", "mg / L")}
        ),
        "Out": pipe("Works", "Sea", exit_point="Tank", tags={"T": tag("Flow", "meter ** 3", totalized=True)}),
        "Sludge": pipe("Tank", "Dig", tags=lines),
        "Gas": pipe("Dig", "Flare", "Biogas"),
    }
    (tmp_path / "works.json").write_text(json.dumps(content))
    printed = run("init", tmp_path / "works.json", "-o", tmp_path / "plant.yaml").stdout
    layout = yaml.safe_load((tmp_path / "plant.yaml").read_text())
    assert layout["units"] == {"Tank": {"volume": "1600 m3"}, "Dig": {"reacts": ["TSS", "COD"]}}
    assert layout["streams"] == {
        "In": {
            "to": "Tank",
            "measured": {"Q": {"column": "FIT", "unit": "MGD"}, "COD": {"column": "C", "unit": "mg/L"}},
        },
        "Out": {"from": "Tank", "measured": {"Q": {"column": "T", "unit": "m3", "reading": "counter"}}},
        "Sludge": {
            "from": "Tank",
            "to": "Dig",
            "measured": {"Q": {"column": ["S1", "S2"], "unit": "gallon/minute"}},
        },
        "from_Dig": {"from": "Dig"},
    }
    assert all(f": {name}." in printed for name in ("Gas", "Heat", "Twice", "Lost", "Flare"))
    assert "could not be read was left out of: Dig." in printed
    assert not (tmp_path / "ran").exists()


def meters(side, *numbers):
    return {f"{side}{number}": tag("Flow", "MGD", **{f"{side}_unit_id": number}) for number in numbers}


@pytest.mark.parametrize(
    ("tags", "sensors"),
    [
        (meters("source", 0, 1), [{"column": ["source0", "source1"], "unit": "MGD"}]),
        (
            meters("source", 1, 2) | meters("dest", 1, 2, 3),
            [{"column": list(meters(*own)), "unit": "MGD"} for own in (("source", 1, 2), ("dest", 1, 2, 3))],
        ),
        (meters("source", 1) | meters("dest", 1), []),
        (meters("dest", 1, 2), []),
        ({"FQ": tag("Flow", "GPD", totalized=True)}, [{"column": "FQ", "unit": "gal", "reading": "counter"}]),
    ],
    ids=["counted from zero", "both ends", "one at each end", "one of three lacks", "total in a rate's unit"],
)
def test_pypes_meters_are_added_only_where_they_see_the_whole_flow_once(tmp_path, tags, sensors):
    content = {
        "nodes": ["A", "B"],
        "connections": ["In", "Pipe", "Out"],
        "A": {"type": "Tank", "num_units": 2},
        "B": {"type": "Tank", "num_units": 3},
        "In": pipe(None, "A"),
        "Pipe": pipe("A", "B", tags=tags),
        "Out": pipe("B", None),
    }
    (tmp_path / "works.json").write_text(json.dumps(content))
    stream = yaml.safe_load(pg.init(tmp_path / "works.json").text)["streams"]["Pipe"]
    flow = stream.get("measured", {}).get("Q", [])
    assert (flow if isinstance(flow, list) else [flow]) == sensors


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.drawio", "<mxfile>\n<diagram>", "not valid XML.*line 2"),
        ("a.drawio", file_of("not packed"), "cannot be unpacked"),
        ("a.drawio", file_of(packed("a" * 21_000_000)), "limit of 20 MB"),
        ("a.drawio", '<!DOCTYPE a [<!ENTITY b "c">]><mxfile/>', "entities"),
        ("a.drawio", model(shape("a", "Tank", 0, 0)), "no unit with a stream"),
        ("a.svg", "<svg/>", "no draw.io diagram"),
        ("a.json", '{\n"nodes": [}', "a.json:2: this is not valid JSON"),
        ("a.json", "[]", "no PyPES file"),
    ],
    ids=lambda one: one[:20],
)
def test_what_is_no_sketch_is_refused_with_the_reason(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(pg.PlantgraphError, match=message):
        pg.init(tmp_path / name, output=tmp_path / "plant.yaml")
    assert not (tmp_path / "plant.yaml").exists()


@pytest.mark.parametrize("name", TEMPLATES)
def test_each_template_loads_cleanly_and_finds_a_fault(tmp_path, name):
    run("init", "--template", name, "-o", layout := tmp_path / "plant.yaml")
    assert not pg.load_plant(layout).warnings
    (fault,) = pg.check(layout, pg.simulate(layout, days=120, faults=["effluent.Q:gain:20%:60-"]).data).faults
    assert "effluent.Q" in [one.variable for one in fault.suspects]
