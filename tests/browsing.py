"""Working the workbench's page, for the tests in a browser."""

from playwright.sync_api import expect

_FILES = """files => {
    const transfer = new DataTransfer();
    for (const [name, bytes] of files) transfer.items.add(new File([new Uint8Array(bytes)], name));
    const event = new DragEvent("drop", {dataTransfer: transfer, bubbles: true});
    document.querySelector("main").dispatchEvent(event);
}"""


def press(within, name):
    within.get_by_role("button", name=name, exact=isinstance(name, str)).first.click()


def chip(page, name):
    return page.locator(f'[data-variable="{name}"]')


def drop(page, *names_and_contents):
    pairs = zip(names_and_contents[::2], names_and_contents[1::2], strict=True)
    files = [
        (name, list(content.encode() if isinstance(content, str) else content)) for name, content in pairs
    ]
    page.evaluate(_FILES, files)


def saved(page):
    expect(page.locator("#saved")).to_have_text("plant.yaml: saved")


def fits(page):
    return page.evaluate(
        "[document.body, document.querySelector('main')].every(e => e.scrollWidth <= e.clientWidth)"
    )


def choose(page, series, variable, label="Sensor of {}"):
    """In the table of columns, once that is up to date."""
    expect(page.locator("#reading")).not_to_have_class("stale")
    select = page.get_by_label(label.format(series), exact=True)
    select.focus()
    select.select_option(variable)


def submit(page, verb="Save", **fields):
    """Fills the form in front by the names of its fields, and waits until it has closed."""
    dialog = page.locator("dialog").last
    for name, value in fields.items():
        field = dialog.locator(f'[name="{name}"]')
        if field.evaluate("field => field.localName") == "select":
            field.select_option(value)
        else:
            field.fill(value)
    handle = dialog.element_handle()
    press(dialog, verb)
    handle.wait_for_element_state("hidden")
