import json
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest

from plantgraph.workbench.server import running

SMALL = """\
# My works
compounds: [TSS]
units: [tank]
streams:
  feed: {to: tank, measured: [Q, TSS]}     # by the gate
  sludge: {from: tank, measured: [Q]}
  overflow: {from: tank, measured: [Q, TSS]}
"""


class Client:
    """Speaks to a workbench as its page does."""

    def __init__(self, address, folder):
        parts = urlsplit(address)
        self.address, self.folder, self.layout = address, folder, folder / "plant.yaml"
        self.host, self.port, self.token = parts.netloc, parts.port, parts.query.removeprefix("token=")

    def request(self, path, body=None, **headers):
        connection = HTTPConnection(self.host, timeout=60)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def call(self, name, /, **given):
        return json.loads(self.request(f"/{self.token}/call/{name}", json.dumps(given))[1])

    def edit(self, *edits, **options):
        disk = self.call("poll")
        return self.call("edit", edits=edits, text=disk["text"], version=disk["version"], **options)

    def upload(self, name, content):
        return json.loads(self.request(f"/{self.token}/upload?name={quote(name, safe='')}", content)[1])

    def finished(self, job):
        while not (state := self.call("follow", job=job)).keys() - {"progress"}:
            pass
        return state

    def work(self, task, **options):
        return self.finished(self.call("begin", task=task, options=options)["job"])


@pytest.fixture
def empty(tmp_path):
    (folder := tmp_path / "plant").mkdir()
    with running(folder) as address:
        yield Client(address, folder)


@pytest.fixture
def small(empty):
    empty.layout.write_text(SMALL, "utf-8")
    return empty


@pytest.fixture
def opened(small, page):
    """The server comes first, since it has to outlive the page."""
    page.goto(small.address)
    page.locator('[data-variable="feed.Q"].redundant').wait_for()
    return page
