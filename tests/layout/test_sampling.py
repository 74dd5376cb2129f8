from pathlib import Path

import pytest

import plantgraph as pg
from plantgraph.layout.analytes import is_solids, particulate_share, parts_and_wholes
from plantgraph.layout.sampling import methods, samples

PINNED = Path(__file__).with_name("layout_samples.yaml")


def test_the_groups_of_the_pinned_layout():
    plant = pg.load_plant(PINNED)
    assert samples(plant) == {
        "inlet": ("inlet.COD", "inlet.TSS"),
        "inlet.COD_contract": ("inlet.COD_contract",),
        "carousel": ("outlet.COD", "outlet.TSS"),
        "sludge": ("sludge.TSS",),
    }
    assert methods(plant) == {
        "COD": ("inlet.COD", "outlet.COD"),
        "contract laboratory": ("inlet.COD_contract",),
        "TSS": ("inlet.TSS", "sludge.TSS"),
    }


def test_a_sample_has_one_name(tmp_path):
    layout = tmp_path / "plant.yaml"
    layout.write_text(PINNED.read_text("utf-8").replace("sample: true", "sample: [a, b]"), "utf-8")
    with pytest.raises(pg.PlantgraphError, match=r'"sample" of sensor "sludge\.TSS" must be one value'):
        pg.load_plant(layout)


@pytest.mark.parametrize(
    ("part", "whole"),
    [("BOD5", "COD"), ("BSB₅", "CSB"), ("oTS", "TS"), ("MLVSS", "MLSS"), ("NH4-N", "N_ges"), ("PO4_P", "TP")],
)
def test_a_part_and_its_whole(part, whole):
    assert parts_and_wholes([whole, "Zn", part]) == [(part, whole)]


@pytest.mark.parametrize("names", [("NO3", "TKN"), ("VS", "TSS"), ("TDS", "TSS"), ("COD", "CSB")])
def test_neither_includes_the_other(names):
    assert parts_and_wholes(names) == []


def test_solids_and_shares():
    assert [is_solids(name) for name in ("oTR", "AFS", "TDS", "COD")] == [True, True, False, False]
    assert [particulate_share(name) for name in ("vss", "Säurekapazität", "Zn")] == [1, 0, 0.5]
