"""The report, as a browser shows and prints it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import plantgraph as pg

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NASTY = "<script>document.title='run'</script>"
LAYOUT = {
    "name": NASTY,
    "compounds": ["COD"],
    "units": {"tank": {"label": NASTY, "volume": 900, "slow_outlet": "b"}, "press": {}},
    "streams": {
        "a": {"to": "tank", "label": NASTY, "measured": ["Q", "COD"]},
        "b": {"from": "tank", "to": "press", "measured": ["Q", "COD"]},
        "c": {"from": "press", "measured": ["Q"]},
    },
}
PROBE = """<iframe src="report.html" width="{width}" height="800" onload="
  const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
  document.body.textContent = 'FOUND' + JSON.stringify({{
    title: page.title, scripts: all('script').length, headings: all('h2').map(one => one.textContent),
    spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    figures: all('figure > svg').map(one => one.getBoundingClientRect().height),
    first: page.querySelector('.fault').innerText,
  }})"></iframe>"""

needs_browser = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    data = pg.simulate(LAYOUT, days=150, start="2024-01-01", faults=["b.Q:gain:-14%:63-"]).data
    pg.check(LAYOUT, data, report=path)
    return path


def browse(page, *options):
    quiet = (
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    )
    # Chromium's sandbox does not start for the root user of a container.
    root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [BROWSER, "--headless", *quiet, *root, profile, *options, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def test_it_needs_nothing_from_outside_and_has_every_part(report):
    page = report.read_text("utf-8")
    assert not re.findall(r'(?:href|src)="(?!#|data:)', page) and "<script" not in page
    for words in ("! Q !", "7-day mean", "CUSUM", "retention:", "storage:", "Detectable bias", "a.Q - b.Q"):
        assert words in page


@needs_browser
@pytest.mark.parametrize("width", [400, 1100])
def test_it_shows_findings_first_and_fits_the_screen(report, width):
    probe = report.with_name("probe.html")
    probe.write_text(PROBE.format(width=width), "utf-8")
    shown = browse(probe, "--allow-file-access-from-files", "--dump-dom")
    found = json.loads(html.unescape(re.search(r"FOUND(.*)</body>", shown, re.DOTALL)[1]))
    assert found["title"].startswith(NASTY) and not found["scripts"] and found["spill"] <= 0
    assert found["headings"][:4] == ["Findings", "Plant", "Sensors", "Balances"]
    assert len(found["figures"]) == 6 and min(found["figures"]) > 40
    assert re.match(r'Since 3 March 2024 the flow meter on "b" has read about 1[345]\s% low', found["first"])


@needs_browser
def test_it_prints_on_a_few_pages(report):
    browse(report, f"--print-to-pdf={report.with_suffix('.pdf')}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", report.with_suffix(".pdf").read_bytes())) <= 6


def test_a_plant_with_nothing_to_check_still_gets_a_report(tmp_path):
    layout = {"units": {"u": {}}, "streams": {"a": {"to": "u", "measured": ["Q"]}, "b": {"from": "u"}}}
    pg.check(layout, pg.simulate(layout, days=20).data, report=tmp_path / "report.html")
    assert "no balance can be checked" in (tmp_path / "report.html").read_text("utf-8")
