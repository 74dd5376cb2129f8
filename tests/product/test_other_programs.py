"""What the product writes, as other programs show it: the pages in print, and the workbook in LibreOffice."""

import csv
import re
import shutil
import subprocess

import openpyxl
import pytest
from support import CASES

import plantgraph as pg

US_PLANT = CASES / "us_plant"
FILES = [US_PLANT / name for name in ("scada.csv", "lab.xlsx", "trucks.csv")]
# The width of A4 between the margins of the style sheet, in pixels. US Letter is wider.
PRINTED_WIDTH = 680


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheet")
    options = {"per": "month", "design": "influent", "start": "2025-01-01", "end": "2025-03-31"}
    outputs = {"output": folder / "sheet.xlsx", "report": folder / "sheet.html"}
    # Many figures make a wide table, and so do long names.
    text = (
        (US_PLANT / "plant.yaml")
        .read_text("utf-8")
        .replace("to_basins", "diversion_chamber_to_aeration_basins")
    )
    text += "".join(f"  share_of_the_return_sludge_{n}: {n} * RAS.Q / influent.Q\n" for n in range(1, 10))
    (folder / "plant.yaml").write_text(text, "utf-8")
    pg.balance(folder / "plant.yaml", FILES, correct=False, **options, **outputs)
    return folder


def printed_text(page, path):
    page.goto(path.as_uri())
    page.pdf(path=path.with_suffix(".pdf"), format="A4")
    command = [program("pdftotext"), "-raw", path.with_suffix(".pdf"), "-"]
    return " ".join(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_the_printed_sheet_has_every_number_of_every_table(page, sheet):
    text = printed_text(page, sheet / "sheet.html")
    numbers = page.locator("td.number").all_text_contents()
    assert page.locator("details:not([open]) td.number").count() > 100
    printed = re.findall(r"[\d,.]+", text)
    for number in set(re.findall(r"[\d,.]+", " ".join(numbers))):
        assert number in printed
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 900})
    page.emulate_media(media="print")
    widths = page.evaluate("[...document.querySelectorAll('table')].map(table => table.scrollWidth)")
    assert 0 < max(widths) <= PRINTED_WIDTH


def test_the_printed_report_has_what_is_folded_on_the_screen(page, tmp_path):
    streams = {f"s{n}": {"from": f"u{n - 1}", "to": f"u{n}", "measured": ["Q"]} for n in range(1, 3)}
    streams |= {"in": {"to": "u0", "measured": ["Q"]}, "out": {"from": "u2", "measured": ["Q"]}}
    layout = {"units": ["u0", "u1", "u2"], "streams": streams}
    faults = [f"{name}.Q:gain:40%:{100 * n + 50}-{100 * n + 90}" for n, name in enumerate(streams)]
    result = pg.check(
        layout, pg.simulate(layout, days=500, faults=faults, seed=1).data, report=tmp_path / "r.html"
    )
    text = printed_text(page, tmp_path / "r.html")
    folded = page.locator(".finding details:not([open]) svg[aria-label]")
    assert len(result.faults) == 4 and folded.count()
    titles = page.evaluate("[...document.querySelectorAll('.chart > svg')].map(svg => svg.ariaLabel)")
    assert all(text.count(title) >= titles.count(title) for title in titles)


def test_libreoffice_shows_the_numbers_of_the_workbook(sheet, tmp_path):
    # Commas, double quotes, UTF-8, from row 1; then raw values, not as formatted, and a file for each sheet.
    export = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,false,false,false,-1"
    command = [program("soffice"), f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", export, "--outdir", tmp_path, sheet / "sheet.xlsx"]
    subprocess.run(command, capture_output=True, check=True, timeout=300)
    compared = 0
    for worksheet in openpyxl.load_workbook(sheet / "sheet.xlsx"):
        with (tmp_path / f"sheet-{worksheet.title}.csv").open(encoding="utf-8", newline="") as file:
            shown = list(csv.reader(file))
        for cell in (cell for row in worksheet.iter_rows() for cell in row if cell.value not in (None, "")):
            text = shown[cell.row - 1][cell.column - 1]
            if isinstance(cell.value, str):
                assert text == cell.value
            else:
                value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
                assert value == pytest.approx(cell.value, rel=1e-9, abs=1e-12), (
                    worksheet.title,
                    cell.coordinate,
                )
                compared += 1
    assert compared > 1000
