"""The main path in Firefox, driven through its own Marionette protocol. Playwright needs a patched build."""

import re
import shutil
import subprocess
import time

import pytest

import plantgraph as pg

PATIENCE = 90
# A free port, and no way to any other host.
PREFERENCES = """\
user_pref("marionette.port", 0);
user_pref("network.proxy.type", 0);
user_pref("network.dns.disabled", true);
"""


@pytest.fixture
def firefox(empty, tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        pytest.skip("Firefox is not installed")
    from marionette_driver.marionette import Marionette

    (profile := tmp_path / "profile").mkdir()
    (profile / "user.js").write_text(PREFERENCES)
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            port_file = profile / "MarionetteActivePort"
            port = eventually(lambda: port_file.exists() and port_file.read_text())
            driver = Marionette("127.0.0.1", port=int(port))
            driver.start_session()
            driver.set_window_rect(width=1366, height=850)
            driver.timeout.implicit = PATIENCE
            yield driver
            driver.delete_session()
        finally:
            process.terminate()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_from_a_template_to_a_recorded_finding_and_a_report(empty, firefox, tmp_path):
    def element(selector):
        return firefox.find_element("css selector", selector)

    def press(words):
        firefox.find_element("xpath", f'//button[contains(., "{words}")][not(ancestor::*[@hidden])]').click()

    def click(selector):
        """With the mouse, as Marionette's own click fails on the groups of an SVG."""
        target = element(selector)
        firefox.execute_script("arguments[0].scrollIntoView({block: 'center'})", [target])
        firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"}).click(element=target).perform()

    def wait_for(selector, words):
        script = "return document.querySelector(arguments[0])?.textContent ?? ''"
        eventually(lambda: re.search(words, firefox.execute_script(script, [selector])))

    firefox.navigate(empty.address)
    press("batch")
    click('[data-unit="store"]')
    element("dialog [name=name]").clear()
    element("dialog [name=name]").send_keys("silo")
    press("Save")
    eventually(lambda: firefox.execute_script("return document.activeElement.ariaLabel") == "unit silo")
    click('[data-variable="supernatant.Q"]')
    element('[data-variable="supernatant.Q"].redundant')

    export = pg.simulate(
        empty.layout, days=200, start="2024-01-01", faults=["WAS.Q:gain:30%:120-"], seed=1
    ).data
    export.rename(columns={"influent.Q": "Inflow (m3/d)"}).to_csv(tmp_path / "export.csv", index=False)
    element("[aria-controls=data-view]").click()
    element("#data-files").send_keys(str(tmp_path / "export.csv"))
    press("Accept 1 suggestion")
    wait_for("#reading", "reads 8 of 8")
    element("[aria-controls=findings-view]").click()
    wait_for(".fault", 'April 2024 the flow meter on "WAS"')
    click(".finding .chart")
    element(".finding canvas")
    press("Record as known")
    element("dialog .main").click()
    wait_for("#logbook", "WAS.Q: a verified fault")
    wait_for(".verdict", "no new fault")
    press("Save report")
    wait_for("#notice", "plant-report.html")
    element("[aria-controls=sheet-view]").click()
    wait_for("#sheet-view .result", "Flows and loads")

    firefox.navigate((empty.folder / "plant-report.html").as_uri())
    click(".balance .chart")
    element(".balance canvas")
    assert "silo" in pg.load_plant(empty.layout).units
