"""A first layout from a template, a draw.io sketch or a PyPES file."""

import base64
import json
import struct
import zlib
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

import pytest
import yaml
from support import run

import plantgraph as pg
from plantgraph.sketches.templates import TEMPLATES


def shape(key, label, x, y, style="html=1", parent=1, size=(100, 60)):
    box = f'<mxGeometry x="{x}" y="{y}" width="{size[0]}" height="{size[1]}" as="geometry"/>'
    keys = f'id="{key}" value={quoteattr(label)} style="{style}" vertex="1" parent="{parent}"'
    return f"<mxCell {keys}>{box}</mxCell>"


def arrow(label, source, target, style=""):
    """An end is a shape's id, or a point."""
    ends = {"source": source, "target": target}
    attached = " ".join(f'{end}="{one}"' for end, one in ends.items() if isinstance(one, str))
    loose = "".join(
        f'<mxPoint x="{one[0]}" y="{one[1]}" as="{end}Point"/>'
        for end, one in ends.items()
        if isinstance(one, tuple)
    )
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


def png(text):
    data = b"mxfile\0" + quote(text).encode()
    return b"\x89PNG\r\n\x1a\n" + struct.pack(">I4s", len(data), b"tEXt") + data + bytes(4)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.drawio", file_of(PLANT).encode()),
        ("a.xml", file_of(packed(PLANT)).encode("utf-16")),
        (
            "a.drawio.svg",
            f'<svg xmlns="http://www.w3.org/2000/svg" content={quoteattr(file_of(PLANT))}/>'.encode(),
        ),
        ("a.drawio.png", png(file_of(packed(PLANT)))),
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
