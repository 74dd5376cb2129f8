"""Many equal lines in the workbench's diagram."""

from playwright.sync_api import expect
from support import LAYOUTS


def test_eight_lines_fit_a_small_screen_and_unfold_on_request(empty, page):
    template = (LAYOUTS / "templates" / "lines.yaml").read_text("utf-8")
    empty.layout.write_text(template.replace("[1, 2, 3, 4]", "[1, 2, 3, 4, 5, 6, 7, 8]"), "utf-8")
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(empty.address)
    folded = page.locator('[data-variable="feed1.Q"]')
    expect(folded).to_have_class("redundant")
    expect(page.locator("#diagram .unit")).to_have_count(5)
    assert folded.locator("text").bounding_box()["height"] >= 10
    page.get_by_role("button", name="TSS around Clarifier 3").first.hover()
    expect(folded).to_have_class("redundant inside")
    page.get_by_role("button", name="Unfold").click()
    expect(page.locator('[data-variable="feed8.Q"]')).to_have_class("redundant")
