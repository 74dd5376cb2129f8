"""The workbench on the two-stage plant, by the clock on the wall. It needs Chromium.

The first page counts from starting the command, with the browser open, until the diagram shows. A click
counts until the frame after its variable has changed class. The next follows after a tenth of a second.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.timing import Line
from plantgraph.shipped import example_path

_CLICK = """chip => new Promise(done => {
    const boxes = () => [...diagram.querySelectorAll("polygon")].map(box => box.getBoundingClientRect());
    const places = () => JSON.stringify(boxes());
    const [before, old, start] = [places(), chip.classList[0], performance.now()];
    const finish = () => done([(performance.now() - start) / 1000, places() !== before]);
    const look = () => requestAnimationFrame(chip.classList[0] === old && chip.isConnected ? look : finish);
    chip.focus({preventScroll: true});
    chip.dispatchEvent(new MouseEvent("click", {bubbles: true}));
    look();
})"""


@contextmanager
def opened(page: Page) -> Iterator[float]:
    with tempfile.TemporaryDirectory() as folder:
        layout = shutil.copy(example_path("two_stage_plant.yaml"), Path(folder))
        start = time.perf_counter()
        command = [sys.executable, "-m", "plantgraph", "serve", layout, "--no-browser"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            try:
                page.goto(server.stdout.readline())
                page.wait_for_function("() => document.querySelector('#diagram .redundant')")
                yield time.perf_counter() - start
            finally:
                page.goto("about:blank")
                server.terminate()


def run() -> Iterator[Line]:
    starts, clicks = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for _ in range(5):
            with opened(page) as seconds:
                starts.append(seconds)
                for chip in page.locator("[data-variable]").all()[::12]:
                    clicks.append(chip.evaluate(_CLICK))
                    page.wait_for_timeout(100)
    times, moved = zip(*clicks, strict=True)
    yield "The first page", f"{median(starts):.2f} s, at worst {max(starts):.2f}", "3 s", median(starts) <= 3
    told = f"{median(times):.2f} s, at worst {max(times):.2f} of {len(times)}"
    yield "A sensor click to the updated diagram", told, "0.3 s", median(times) <= 0.3
    yield "Clicks after which anything had moved", str(sum(moved)), "0", not any(moved)
