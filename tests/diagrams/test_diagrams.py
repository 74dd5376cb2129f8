"""What the diagrams show, read back from their SVG and from Graphviz's own coordinates."""

import os
import re
import subprocess
import sys
from collections import Counter
from xml.etree import ElementTree

import pytest
import yaml
from pictures import Picture
from random_layouts import random_plant
from support import LAYOUTS, ROOT, run

import plantgraph as pg
from benchmarks.plants import generated_layout
from plantgraph.output.diagrams import plan
from plantgraph.output.diagrams.plant import CLASS_MARKS, verdict_diagram

BSM2, DIGESTER, TWO_STAGE = (LAYOUTS / f"{name}.yaml" for name in ("bsm2", "digester", "two_stage_plant"))
SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [" ".join((one.text or "").split()) for one in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def fills(svg):
    return Counter(one.get("fill") for one in ElementTree.fromstring(svg).iter(f"{SVG}polygon"))


def crosses_boundary(diagram):
    """The names on the labels outside the boundary."""
    picture = Picture(diagram)
    return {name for name, box in picture.labels if not any(box.meets(one) for one in picture.frames)}


@pytest.fixture(scope="module", params=[BSM2, TWO_STAGE], ids=lambda path: path.stem)
def drawn(request):
    return pg.load_plant(request.param), pg.draw(request.param)


def test_each_variable_is_marked_by_its_class(drawn):
    plant, diagram = drawn
    count, svg = Counter(pg.analyze(plant).classes.values()), diagram.svg()
    # The legend has one more of each.
    for kind in ("redundant", "nonredundant"):
        assert fills(svg)[CLASS_MARKS[kind].fill] == count[kind] + 1
    assert sum(text.endswith("?") for text in texts(svg)) == count["unobservable"] + 1
    assert set(plant.streams) <= set(texts(svg)) and "environment" not in texts(svg)


def test_labels_neither_overlap_nor_shrink_below_six_points_on_a_landscape_page(drawn):
    assert Picture(drawn[1]).clashes() == []
    root = ElementTree.fromstring(drawn[1].svg())
    scale = min(277 / float(root.get("width")[:-2]), 190 / float(root.get("height")[:-2])) * 72 / 25.4
    assert min(float(one.get("font-size")) for one in root.iter(f"{SVG}text")) * scale >= 6


def test_a_train_reads_left_to_right_whatever_the_files_order():
    streams = {"in": {"to": "a"}, "ab": {"from": "a", "to": "b"}, "bc": {"from": "b", "to": "c"}}
    streams |= {"back": {"from": "c", "to": "a"}, "out": {"from": "c"}}
    root = ElementTree.fromstring(pg.draw({"units": ["c", "a", "b"], "streams": streams}).svg())
    at = {one.text: float(one.get("x")) for one in root.iter(f"{SVG}text")}
    assert at["in"] < at["a"] < at["b"] < at["c"] < at["out"]


@pytest.mark.parametrize("marks", [CLASS_MARKS.values(), plan.MARKS], ids=["plant", "plan"])
def test_marks_differ_in_greyscale(marks):
    def grey(colour):
        return sum(w * int(colour[at : at + 2], 16) for w, at in ((0.3, 1), (0.59, 3), (0.11, 5))) / 255

    marks = list(marks)
    for number, mark in enumerate(marks):
        assert abs(grey(mark.fill) - grey(mark.ink)) > 0.5
        for other in marks[:number]:
            shaped = (mark.sign, bool(mark.frame)) != (other.sign, bool(other.frame))
            assert shaped or abs(grey(mark.fill) - grey(other.fill)) > 0.12


def test_stream_kinds_differ_by_line_and_are_in_the_legend():
    svg = pg.draw(DIGESTER).svg()
    assert len({one.get("stroke-dasharray") for one in ElementTree.fromstring(svg).iter(f"{SVG}path")}) == 3
    assert {"sludge line", "load stored in a unit", "load without water, such as gas"} <= set(texts(svg))


def test_one_compound_hides_the_others():
    shown = {text.removesuffix("?") for text in texts(pg.draw(BSM2, compound="N").svg())}
    assert {"Q", "N"} <= shown and not {"COD", "TSS"} & shown


def test_suspects_stand_out():
    assert "! Q !" not in texts(
        verdict_diagram(plant := pg.load_plant(DIGESTER), {"digested_sludge.Q": "sound"}).svg()
    )
    assert texts(verdict_diagram(plant, {"digested_sludge.Q": "suspect"}).svg()).count("! Q !") == 2


def test_a_balance_shows_what_crosses_its_boundary_and_its_equation():
    equation = next(e for e in pg.equations(TWO_STAGE) if e.units == ("DS_storage",) and e.substance == "P")
    diagram = pg.draw(TWO_STAGE, balance=equation.id)
    assert crosses_boundary(diagram) == {"DS", "stor_DS", "DS_press"}
    shown = " ".join(texts(diagram.svg()))
    assert equation.text.replace("*", " · ").replace(" - ", " − ") + " = 0" in shown
    assert "DS.Q from the flow balance around the digested sludge storage" in shown


def test_all_balances_go_into_a_folder(tmp_path):
    run("draw", TWO_STAGE, "--balances", "-o", tmp_path / "new", "--format", "dot")
    files = sorted((tmp_path / "new").iterdir())
    for number, (file, equation) in enumerate(zip(files, pg.equations(TWO_STAGE), strict=True), start=1):
        assert file.name.startswith(f"{number:02}_") and equation.id in file.read_text(encoding="utf-8")


def test_a_plan_shows_its_sensors_and_what_they_cover(tmp_path):
    run("place", BSM2, "--add", 1, "--plans", 1, "-o", tmp_path / "plan.svg")
    best, svg = pg.place(BSM2, plans=1)[0], (tmp_path / "plan.svg").read_text(encoding="utf-8")
    assert sum(text.startswith("+ ") for text in texts(svg)) == len(best.add) + 1
    assert fills(svg)[CLASS_MARKS["redundant"].fill] == len(best.newly_redundant) + 1


@pytest.mark.parametrize(
    ("ending", "start"), [("svg", b"<svg"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF"), ("dot", b"digraph")]
)
def test_formats_need_no_program_on_the_path(tmp_path, monkeypatch, capfd, ending, start):
    monkeypatch.setenv("PATH", "")
    run("draw", DIGESTER, "-o", tmp_path / f"plant.{ending}")
    assert (tmp_path / f"plant.{ending}").read_bytes().startswith(start)
    assert not capfd.readouterr().err


def test_a_notebook_shows_it():
    assert "digested_sludge" in texts(pg.draw(DIGESTER)._repr_svg_())


@pytest.mark.parametrize(
    "name",
    [
        "<script>x</script>",
        'a"b\\N\\',
        "R&D &amp; &#60;",
        "]",
        "../../up",
        "=1+1",
        "Klärbecken 沉淀池",
        "--> <!--",
    ],
)
def test_any_name_stays_text(tmp_path, name):
    streams = {name: {"to": name, "measured": ["Q"]}, "out": {"from": name, "measured": ["Q"]}}
    plant = pg.load_plant({"name": name, "units": {name: {}}, "streams": streams})
    svg = pg.draw(plant).svg()
    assert " ".join(texts(svg)).count(name) == 3 and "<script" not in svg
    (file,) = pg.draw_balances(plant, tmp_path)
    assert file.parent == tmp_path and re.fullmatch(r"\w+\.svg", file.name, re.ASCII)
    assert name in " ".join(texts(file.read_text(encoding="utf-8")))


@pytest.mark.parametrize("seed", range(10))
def test_any_plant_and_its_balances_can_be_drawn(seed):
    plant = random_plant(seed, most_units=4)
    diagram = pg.draw(plant)
    assert {*plant.streams, *plant.units} <= set(texts(diagram.svg())) and Picture(diagram).clashes() == []
    for equation in pg.equations(plant).equations[:3]:
        assert equation.id in " ".join(texts(pg.draw(plant, balance=equation).svg()))


def test_a_long_plant_is_folded_and_keeps_every_stream():
    plant = pg.load_plant(generated_layout(60, 1))
    root = ElementTree.fromstring(svg := pg.draw(plant, compound="Q").svg())
    assert set(plant.streams) <= set(texts(svg))
    assert float(root.get("width")[:-2]) < 25 * 72


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (("-o", "plant.jpg"), ".svg, .png, .pdf or .dot"),
        (("-o", "no/folder.svg"), "does not exist"),
        (("-o", "plant.dot"), "one of the input files"),
        (("-o", "a.svg", "--compound", "cod"), 'Did you mean "COD"'),
        (("-o", "a.svg", "--balance", "7"), '"plantgraph equations" lists all 1'),
        (("-o", "a.svg", "--balance", "1", "--compound", "COD"), "by itself"),
        (("-o", "a.svg", "--plan", "gas.Q"), "no variable"),
        (("-o", "a.svg", "--format", "png"), "ending gives its format"),
        (("-o", "a.svg", "--balances"), "into a folder"),
        (("-o", "no/folder", "--balances"), "cannot be made"),
    ],
)
def test_bad_requests_get_a_remedy_and_write_nothing(tmp_path, monkeypatch, options, remedy):
    monkeypatch.chdir(tmp_path)
    (layout := tmp_path / "plant.dot").write_bytes(DIGESTER.read_bytes())
    assert remedy in run("draw", layout, *options, status=2).stderr
    assert list(tmp_path.iterdir()) == [layout] and yaml.safe_load(layout.read_bytes())["units"]


@pytest.mark.skipif(sys.platform in ("win32", "darwin"), reason="These systems always have fonts.")
def test_a_machine_without_fonts_still_gets_letters(tmp_path):
    (settings := tmp_path / "none.conf").write_text("<fontconfig/>", encoding="utf-8")
    command = [sys.executable, ROOT / "cli.py", "draw", DIGESTER, "-o", tmp_path / "plant.pdf"]
    subprocess.run(
        command, env=os.environ | {"FONTCONFIG_FILE": str(settings)}, check=True, capture_output=True
    )
    assert b"DejaVuSans" in (tmp_path / "plant.pdf").read_bytes()


def test_a_folded_balance_keeps_its_inner_streams_inside():
    units = [f"u{number}" for number in range(16)]
    streams = {f"s{n}": {"from": units[n - 1], "to": units[n]} for n in range(1, 16)}
    streams |= {"in": {"to": "u0", "measured": ["Q"]}, "out": {"from": "u15", "measured": ["Q"]}}
    plant = pg.load_plant({"units": units, "streams": streams})
    (equation,) = pg.equations(plant, around=units)
    assert crosses_boundary(pg.draw(plant, balance=equation)) == {"in", "out"}


def test_no_variable_is_left_alone_in_a_row_that_could_be_shared():
    names = ["Q", "TSS", "COD", "N", "P"]
    streams = {"a": {"to": "tank", "measured": names}, "b": {"from": "tank", "measured": names}}
    svg = pg.draw({"compounds": names[1:], "units": ["tank"], "streams": streams}).svg()
    found = [one for one in ElementTree.fromstring(svg).iter(f"{SVG}text") if one.text in names[1:]]
    assert {one.get("y") for one in found if one.text == "P"} <= {
        one.get("y") for one in found if one.text == "N"
    }
    assert len(found) == 8
