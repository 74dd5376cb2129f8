"""The workbench is only for its user, and only for its folder."""

import json
import signal
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from support import run

from plantgraph.workbench import routes, server


def test_it_binds_to_loopback(tmp_path, monkeypatch):
    bound, create = [], socket.create_server
    monkeypatch.setattr(socket, "create_server", lambda *a: bound.append(create(*a)) or bound[0])
    with server.running(tmp_path) as address:
        assert address.startswith("http://{}:{}/".format(*bound[0].getsockname()))
        assert bound[0].getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("path", ["/?token={}", "/{}/static/main.js", "/{}/call/poll"])
def test_every_address_needs_the_token(small, path):
    body = "{}" if "call" in path else None
    assert small.request(path.format(small.token), body)[0] == 200
    for wrong in ("", "x", small.token[:-1], small.token + "x", "%C3%A9"):
        status, content, _ = small.request(path.format(wrong), body)
        assert status == 403 and small.token.encode() not in content


def test_each_run_has_its_own_token(small, tmp_path):
    with server.running(tmp_path) as address:
        assert small.token not in address and len(small.token) >= 32


def test_the_browser_is_started_with_an_address_that_works_once(tmp_path, monkeypatch):
    printed, seen = [], []

    def browser(address):
        try:
            seen.append(address)
            for _ in range(2):
                connection = HTTPConnection(urlsplit(address).netloc, timeout=30)
                connection.request("GET", f"/?{urlsplit(address).query}")
                response = connection.getresponse()
                seen.append((response.status, response.headers["location"]))
                connection.close()
        finally:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(server.webbrowser, "open", browser)
    server.serve(tmp_path, ready=printed.append)
    token = printed[0].partition("token=")[2]
    assert token not in seen[0] and seen[1:] == [(303, f"/?token={token}"), (403, None)]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "plant.example"}, 403),
        ({"Host": "localhost.plant.example"}, 403),
        ({"Host": "localhost:80@plant.example"}, 403),
        ({"Origin": "http://plant.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_must_be_its_own(small, headers, status):
    change = json.dumps({"text": "changed", "version": small.call("poll")["version"]})
    assert small.request(f"/{small.token}/call/save", change, **headers)[0] == status
    assert (small.layout.read_text("utf-8") == "changed") == (status == 200)


def test_the_page_may_load_nothing_from_elsewhere_nor_be_framed(small):
    policy = small.request(f"/?token={small.token}")[2]["content-security-policy"]
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))


@pytest.mark.parametrize(
    "stem", ["../secret", "..\\secret", "{outside}/secret", "C:secret", ".hidden", "nul", "a\nb", "link"]
)
def test_no_name_leads_out_of_the_folder(small, stem):
    outside = small.folder.parent
    for ending in ("csv", "yaml"):
        (outside / f"secret.{ending}").write_text("secret")
        (small.folder / f"link.{ending}").symlink_to(outside / f"secret.{ending}")
    stem, before = stem.format(outside=outside), sorted(outside.rglob("*"))
    assert "no plain name" in small.upload(f"{stem}.csv", b"new")["error"]
    assert "no plain name" in small.call("use", name=f"{stem}.csv", used=True)["error"]
    assert "no plain name" in small.call("open", name=f"{stem}.yaml")["error"]
    assert (
        "no plain name"
        in small.call("start", sketch=f"{stem}.drawio" if stem != "link" else "link.yaml")["error"]
    )
    assert sorted(outside.rglob("*")) == before and (outside / "secret.csv").read_text() == "secret"
    assert small.call("poll")["files"] == [] and small.call("poll")["layouts"] == ["plant.yaml"]


@pytest.mark.parametrize(
    "path", ["static/../session.py", "static/%2e%2e/session.py", "saved?name=plant.yaml"]
)
def test_it_hands_out_only_its_own_files(small, path):
    assert small.request(f"/{small.token}/{path}")[0] == 404
    assert small.request(f"/{small.token}/call/close", "{}")[0] == 404


def test_a_pattern_cannot_stand_for_a_link(small):
    (small.folder / "link.csv").symlink_to(small.layout)
    assert "error" in small.call("use", name="[l]ink.csv", used=True)


def test_an_upload_is_data_and_replaces_nothing(small):
    assert "only files that end in" in small.upload("numpy.py", b"")["error"]
    names = [small.upload("a.csv", content)["saved"] for content in (b"1", b"2", b"1")]
    assert names == ["a.csv", "a-2.csv", "a.csv"] and (small.folder / "a.csv").read_bytes() == b"1"
    assert small.upload("plant.yaml", b"x")["saved"] == "plant-2.yaml"


def test_a_worker_imports_nothing_from_the_folder(small):
    (small.folder / "yaml.py").write_text("raise SystemExit")
    assert small.work("structure", add=1)["result"]["balances"]


def test_an_upload_past_the_limit_is_refused_and_leaves_nothing(small, monkeypatch):
    path = f"/{small.token}/upload?name=big.csv"
    assert small.request(path, b"", **{"Content-Length": str(routes.MAX_UPLOAD + 1)})[0] == 413
    assert (
        small.request(f"/{small.token}/call/save", b"", **{"Content-Length": str(routes.MAX_REQUEST + 1)})[0]
        == 413
    )
    monkeypatch.setattr(routes, "MAX_UPLOAD", 10)
    chunks = b"6\r\n123456\r\n" * 2 + b"0\r\n\r\n"
    assert small.request(path, chunks, **{"Transfer-Encoding": "chunked"})[0] == 413
    assert [path.name for path in small.folder.iterdir()] == ["plant.yaml"]


def test_the_command_prints_its_address_first_and_stops_cleanly(tmp_path):
    command = [sys.executable, "-m", "plantgraph", "serve", str(tmp_path), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        first, _ = process.stdout.readline(), process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=30)[0] == "" and process.returncode == 0
    assert first.startswith("http://127.0.0.1:") and not list(tmp_path.iterdir())


def test_mistakes_in_the_command_have_a_remedy(small, tmp_path):
    assert "Choose another" in run("serve", tmp_path, "--port", small.port, status=2).stderr
    assert "no such file" in run("serve", small.layout, "absent.csv", status=2).stderr
    assert "does not exist" in run("serve", tmp_path / "absent" / "plant.yaml", status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_stopping_during_an_upload_leaves_nothing_and_prints_nothing(tmp_path, number):
    command = [sys.executable, "-m", "plantgraph", "serve", str(tmp_path), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        address, _ = urlsplit(process.stdout.readline().strip()), process.stdout.readline()
        connection = HTTPConnection(address.netloc, timeout=30)
        path = f"/{address.query.removeprefix('token=')}/upload?name=a.csv"
        connection.request("POST", path, b"day,a", {"Content-Length": "1000"})
        for _ in range(600):
            if list(tmp_path.iterdir()):
                break
            time.sleep(0.05)
        (draft,) = tmp_path.iterdir()
        process.send_signal(number)
        assert process.communicate(timeout=30)[0] == "" and process.returncode == 0
        connection.close()
    assert draft.suffix == ".part" and not list(tmp_path.iterdir())
