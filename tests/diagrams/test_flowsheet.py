"""Whether a flowsheet reads like one: the water line straight on top, and the sludge line below."""

from itertools import pairwise

import graphviz
import pytest
from pictures import Picture
from support import LAYOUTS, ROOT

import plantgraph as pg
from plantgraph.output.diagrams.process_lines import find_lines

# Each link is "source target name", and a unit that ends in _ is a splitter.
WORKS = """- headworks raw, - headworks septage, headworks primaries influent, primaries diversion_ PE,
diversion_ contact bypass, diversion_ basins to_basins, basins finals ML, finals well_ underflow,
well_ basins RAS, well_ thickener WAS, finals tap_ SE, tap_ contact to_contact, tap_ header_ plant_water,
header_ thickener elutriation, header_ press wash, contact - effluent, primaries thickener PS,
thickener headworks overflow, thickener digesters thick, digesters press digested, press headworks filtrate,
press - cake"""
WATER = ["headworks", "primaries", "diversion_", "basins", "finals", "tap_", "contact"]
MAIN = ["raw", "influent", "PE", "to_basins", "ML", "SE", "to_contact", "effluent"]


def layout(links, rename=str, order=list):
    streams = {}
    for number, (*ends, name) in enumerate((*link.split(), "")[:3] for link in links.split(",")):
        stream = {key: rename(end) for key, end in zip(("from", "to"), ends, strict=True) if end != "-"}
        streams[rename(name or f"s{number}")] = stream
    units = order(dict.fromkeys(end for stream in streams.values() for end in stream.values()))
    return {"units": {n: {"type": "splitter"} if n[-1] == "_" else {} for n in units}, "streams": streams}


def nameless(name):
    return "x" + name.encode().hex()[:10] + "_" * name.endswith("_")


def lines_of(described, flows=None):
    return find_lines(pg.load_plant(described), flows)


@pytest.mark.parametrize("rename", [str, nameless])
@pytest.mark.parametrize("order", [list, sorted, lambda units: list(units)[::-1]])
def test_the_lines_are_found_whatever_the_names_and_the_order(rename, order):
    lines = lines_of(layout(WORKS, rename, order))
    assert [stream.name for stream in lines.main] == list(map(rename, MAIN))
    expected = {"sludge": "PS underflow WAS thick digested cake", "return": "RAS overflow filtrate"}
    for line, names in (expected | {"side": "septage bypass plant_water elutriation wash"}).items():
        assert {n for n, kind in lines.streams.items() if kind == line} == set(map(rename, names.split()))


def test_the_water_line_is_straight_and_the_sludge_line_below_it():
    picture = Picture(pg.draw(layout(WORKS)))
    water, sludge = (
        [picture.units[n] for n in line] for line in (WATER, ["thickener", "digesters", "press"])
    )
    for line in (water, sludge):
        assert all(a.right < b.left and a.y == pytest.approx(b.y, abs=0.1) for a, b in pairwise(line))
    assert sludge[0].top < water[0].bottom and picture.clashes() == []
    assert all(y == pytest.approx(water[0].y, abs=0.1) for name in MAIN for _, y in picture.path(name))
    assert picture.width("SE") > picture.width("thick") > picture.width("bypass") > picture.width("RAS")
    assert all((box.right - box.left < 15) == name.endswith("_") for name, box in picture.units.items())


@pytest.mark.parametrize(
    ("name", "inlet", "outfall", "sludge"),
    [("bsm2", "influent", "effluent", "Anaerobic digester"), ("two_stage_plant", "M3", "Eff2", "Dewatering")],
)
def test_inlet_and_outfall_lie_at_the_edges(name, inlet, outfall, sludge):
    picture = Picture(pg.draw(LAYOUTS / f"{name}.yaml"))
    first, last, boxes = picture.path(inlet)[0], picture.path(outfall)[-1], picture.units.values()
    assert first[0] < min(box.left for box in boxes) and last[0] > max(box.right for box in boxes)
    assert first[1] == pytest.approx(last[1], abs=0.1) and picture.units[sludge].top < last[1]


def test_parallel_trains_are_all_water_line():
    train = "box_ pN, pN tN, tN cN, cN eN_, eN_ tN, pN g, eN_ g, cN uv"
    links = ", ".join(["- h, h box_, uv -, g d, d -, d h, g h", *(train.replace("N", n) for n in "12")])
    picture = Picture(pg.draw(layout(links)))
    for n in "12":
        row = [picture.units[name] for name in (f"p{n}", f"t{n}", f"c{n}")]
        assert all(a.x < b.x and a.y == pytest.approx(b.y, abs=0.1) for a, b in pairwise(row))
        assert picture.units["g"].top < row[0].bottom and row[-1].x < picture.units["uv"].x


@pytest.mark.parametrize("count", [2, 3, 4])
def test_trains_stand_in_the_layouts_order(count):
    trains = (f"box_ t{n}, t{n} uv, t{n} press WAS{n}" for n in range(count))
    picture = Picture(pg.draw(layout(", ".join(["- box_", *trains, "uv - effluent, press - cake"]))))
    heights = [picture.units[name].y for name in (*(f"t{n}" for n in range(count)), "press")]
    assert heights == sorted(set(heights), reverse=True) and picture.clashes() == []
    assert picture.units["uv"].y == pytest.approx(heights[count // 2], abs=0.1)


def test_a_fermenter_is_on_the_sludge_line_though_it_feeds_the_basins():
    links = """- primary, primary basin PE, basin - effluent, primary fermenter PS, fermenter basin VFA,
    fermenter tank a, tank - cake, tank ltp liquor, ltp - b"""
    lines = lines_of(layout(links))
    assert [lines.streams[name] for name in ("PS", "VFA", "liquor")] == ["sludge", "return", "return"]
    assert [lines.units[name] for name in ("fermenter", "ltp")] == ["sludge", "return"]


def test_fourteen_stages_stay_in_one_row_and_legible_on_a3():
    described = layout(", ".join(["- u0", *(f"u{n} u{n + 1}" for n in range(13)), "u13 -"]))
    picture = Picture(pg.draw(described | {"compounds": ["TSS", "COD", "P"]}))
    assert len({round(box.y) for box in picture.units.values()}) == 1
    assert 10 * (400 * 72 / 25.4) / max(box.right for box in picture.solid) > 6


def test_a_line_is_cut_where_another_of_its_colour_crosses_it():
    links = "- a, a b, b c, c - effluent, x - cake, y x cake2, z y cake3"
    sludge = (f"{source} {target} sludge_{source}{target}" for source in "abc" for target in "xyz")
    picture = Picture(pg.draw(layout(", ".join([links, *sludge]))))
    assert picture.gaps and not Picture(pg.draw(layout(links))).gaps
    for gap in picture.gaps:
        x, y = (gap[0][0] + gap[-1][0]) / 2, (gap[0][1] + gap[-1][1]) / 2
        assert [picture.kind(name) for name in picture.lines_at(x, y)] == ["sludge"] * 2


@pytest.mark.parametrize(
    ("links", "main"),
    [
        ("- grit_chamber in, grit_chamber - grit, grit_chamber pond a, pond - out", "in a out"),
        (
            "- tank in, tank membrane a, membrane uv filtrate, - uv dose, uv - out, membrane - WAS",
            "in a filtrate out",
        ),
        ("- becken Zulauf, becken - Ablauf, becken Faulturm a, Faulturm lager b, lager - c", "Zulauf Ablauf"),
        ("- thickener feed, thickener - overflow, thickener tank a, tank - b", ""),
    ],
)
def test_names_help(links, main):
    assert [stream.name for stream in lines_of(layout(links)).main] == main.split()


def test_flows_decide_where_nothing_else_does():
    fork = layout("- a in, a b one, b - two, a - three")
    assert lines_of(fork).main[-1].name == "two"
    assert lines_of(fork, {"in": 100, "one": 1, "two": 1, "three": 99}).main[-1].name == "three"
    fork["streams"]["three"]["typical"], fork["streams"]["in"]["typical"] = {"Q": 99}, {"Q": 100}
    assert lines_of(fork).main[-1].name == "three"


def test_the_layout_has_the_last_word():
    picture = Picture(pg.draw(ROOT / "tests" / "layout" / "layout_lines.yaml"))
    kinds = [picture.kind(name) for name in ("one", "two", "three", "four", "five", "six", "seven")]
    assert kinds == ["water", "sludge", "sludge", "water", "water", "side", "return"]
    works = layout(WORKS)
    works["streams"]["bypass"]["line"] = "water"
    assert "bypass" in [stream.name for stream in lines_of(works).main]


@pytest.mark.parametrize("count", [9, 40])
@pytest.mark.parametrize("unit", ["box", "box_"])
def test_a_unit_may_have_any_number_of_streams(unit, count):
    picture = Picture(pg.draw(layout(", ".join([f"- a, a {unit}", *[f"{unit} -"] * count]))))
    assert len(dict(picture.lines)) == count + 2 and picture.clashes() == []


def test_the_graph_can_be_changed_and_drawn_again():
    diagram = pg.draw(LAYOUTS / "digester.yaml")
    graph = diagram.graph
    assert isinstance(graph, graphviz.Digraph) and graph.source == diagram.dot
    graph.attr(label="Draft of Tuesday")
    assert "Tuesday" in pg.Diagram("Mine", graph.source).svg() and "Tuesday" not in diagram.graph.source
    assert pg.draw(LAYOUTS / "digester.yaml").dot == diagram.dot
