"""Makes the pictures of the docs anew: `python docs/redraw.py`. Those of the pages need Chromium."""

import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import plantgraph as pg
from plantgraph.workbench.server import running

ROOT = Path(__file__).resolve().parent.parent
LAYOUTS, US_PLANT = ROOT / "layouts", ROOT / "tests" / "cases" / "us_plant"
_MOST_PIXELS, _COLOURS = (2000, 2000), 256


def publish(picture: Path) -> None:
    with Image.open(picture) as large:
        small = large.convert("RGB")
    small.thumbnail(_MOST_PIXELS, Image.Resampling.LANCZOS)
    palette = small.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette.save(ROOT / "docs" / "images" / picture.name, optimize=True)


def diagrams() -> dict[str, pg.Diagram]:
    plant = pg.load_plant(LAYOUTS / "two_stage_plant.yaml")
    data = [US_PLANT / name for name in ("scada.csv", "lab.xlsx", "trucks.csv")]
    return {
        "two_stage_plant": pg.draw(plant),
        "folded": pg.draw(LAYOUTS / "templates" / "lines.yaml", fold=True),
        "balance": pg.draw(plant, balance=8),
        "plan": pg.draw(plant, plan=pg.place(plant, add=4)[0]),
        "loads": pg.draw(US_PLANT / "plant.yaml", data, compound="TSS"),
    }


def report(page: Page, folder: Path) -> Path:
    file, picture = folder / "report.html", folder / "report.png"
    pg.demo("town", report=file)
    page.set_viewport_size({"width": 1060, "height": 1330})
    page.goto(file.as_uri())
    page.wait_for_selector("canvas")
    page.screenshot(path=picture)
    return picture


def workbench(page: Page, folder: Path) -> Path:
    pg.init(template="nutrient", output=folder / "plant.yaml")
    page.set_viewport_size({"width": 1440, "height": 800})
    with running(folder) as address:
        page.goto(address)
        page.get_by_role("button", name="P around the digester", exact=True).hover()
        page.screenshot(path=folder / "workbench.png")
    return folder / "workbench.png"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        for name, diagram in diagrams().items():
            publish(diagram.save(Path(scratch) / f"{name}.png"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for picture in (report, workbench):
            publish(picture(browser.new_page(device_scale_factor=1.4), Path(scratch)))
