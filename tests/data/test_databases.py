"""On SQLite, and on the PostgreSQL server that `.ci/postgresql` starts."""

import os
import socket
import sqlite3
import sys
import tempfile
import traceback
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest
import sqlalchemy
from support import CASES, run, run_json, unprivileged

import plantgraph as pg
from plantgraph.data import limits
from plantgraph.data.cells import databases

LAYOUT, CSV = CASES / "daily_job" / "plant.yaml", CASES / "daily_job" / "data.csv"
WIDE = "SELECT * FROM wide"
SECRET = "s3cret/p@ss word"


@dataclass
class Server:
    url: str
    engine: sqlalchemy.Engine

    def rows(self):
        with self.engine.connect() as connection:
            return connection.exec_driver_sql("SELECT count(*) FROM wide").scalar()


def filled(url, password=None):
    engine = sqlalchemy.create_engine(
        sqlalchemy.make_url(url).set(password=password), poolclass=sqlalchemy.NullPool
    )
    wide = pd.read_csv(CSV, parse_dates=["date"])
    wide.to_sql("wide", engine, index=False, if_exists="replace")
    wide.melt("date", var_name="tag").to_sql("long", engine, index=False, if_exists="replace")
    return Server(url, engine)


@pytest.fixture
def sqlite(tmp_path):
    return filled(f"sqlite:///{tmp_path / 'plant #1.db'}")


@pytest.fixture
def postgresql(monkeypatch):
    if "PLANTGRAPH_TEST_POSTGRESQL" not in os.environ:
        pytest.skip("It needs a server: .ci/postgresql pytest tests/data/test_databases.py")
    monkeypatch.setenv(databases.PASSWORD, password := os.environ["PLANTGRAPH_TEST_PASSWORD"])
    return filled(os.environ["PLANTGRAPH_TEST_POSTGRESQL"], password)


@pytest.fixture(params=["sqlite", "postgresql"])
def server(request):
    return request.getfixturevalue(request.param)


def read(*arguments):
    return pg.read_measurements(pg.load_plant(LAYOUT), pg.Database(*arguments)).values


def refusal(*arguments):
    with pytest.raises(pg.PlantgraphError) as caught:
        read(*arguments)
    return str(caught.value)


def test_a_wide_reply_is_read_as_the_file_is(server, monkeypatch):
    monkeypatch.setattr(databases, "_BATCH_ROWS", 70)
    pd.testing.assert_frame_equal(
        read(server.url, WIDE), pg.read_measurements(pg.load_plant(LAYOUT), CSV).values
    )


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM long ORDER BY value;",
        "-- don't update\nWITH a AS (SELECT * FROM long WHERE tag NOT LIKE '%:x; drop%') SELECT * FROM a",
    ],
)
def test_a_long_reply(server, query):
    meter = {"Q": {"column": "value", "where": {"tag": "mag"}}}
    plant = pg.load_plant(
        {"units": ["u"], "streams": {"a": {"to": "u", "measured": meter}, "b": {"from": "u"}}}
    )
    found = pg.read_measurements(plant, pg.Database(server.url, query)).values["a.Q"]
    assert found.tolist() == pytest.approx(pd.read_csv(CSV)["mag"].tolist())


def test_postgresql_types(postgresql):
    query = """SELECT timestamptz '2025-01-01 12:00+00' + n * interval '1 day' AS time,
        nullif(n, 2)::numeric(8, 2) AS "a.Q", n::int8 AS "b.Q" FROM generate_series(1, 3) n"""
    plant = pg.load_plant(
        {
            "units": ["u"],
            "streams": {"a": {"to": "u", "measured": ["Q"]}, "b": {"from": "u", "measured": ["Q"]}},
        }
    )
    found = pg.read_measurements(plant, pg.Database(postgresql.url, query))
    assert found.times() == ["2025-01-02", "2025-01-03", "2025-01-04"]
    assert found.values.fillna(-1).to_numpy().tolist() == [[1, 1], [-1, 2], [3, 3]]


def test_queries_and_files_join_on_the_command_line(server, tmp_path):
    pd.read_csv(CSV).filter(regex="date|TSS").to_csv(tmp_path / "lab.csv", index=False)
    (tmp_path / "mag.sql").write_text("SELECT date, mag\r\nFROM wide;\r\n", "utf-16")
    given = (tmp_path / "lab.csv", "--database", server.url, "--query", tmp_path / "mag.sql")
    flows = ", ".join(f'"{name}"' for name in pd.read_csv(CSV).filter(like=".Q"))
    given += ("--query", f"SELECT date, {flows} FROM wide")
    found, wanted = (run_json("check", LAYOUT, *one)["faults"] for one in (given, [CSV]))
    assert (
        [(one["start"], one["end"]) for one in found] == [(one["start"], one["end"]) for one in wanted] != []
    )
    assert "influent.Q" in run("inspect", "--database", server.url, "--query", WIDE).stdout


def test_an_empty_reply_is_an_error_that_keeps_the_state(server, tmp_path):
    command = ("check", LAYOUT, "--state", tmp_path / "state", "--database", server.url, "--query")
    run(*command, WIDE)
    before = (tmp_path / "state").read_bytes()
    assert "returned no rows" in run(*command, f"{WIDE} WHERE mag < 0", "--quiet", status=2).stderr
    assert (tmp_path / "state").read_bytes() == before


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM wide",
        "SELECT 1; SELECT 2",
        "SELECT 1; COMMIT; DROP TABLE wide",
        "WITH gone AS (DELETE FROM wide RETURNING *) SELECT * FROM gone",
        "SELECT * INTO copy FROM wide",
        "PRAGMA user_version = 3",
        "",
    ],
)
def test_only_one_select_is_taken(query):
    with pytest.raises(pg.PlantgraphError, match="only reads"):
        pg.Database("sqlite:///plant.db", query)


def test_the_connection_itself_cannot_write(server, monkeypatch):
    if server.engine.name == "postgresql":
        with server.engine.begin() as connection:
            connection.exec_driver_sql(
                "CREATE OR REPLACE FUNCTION tidy() RETURNS int AS 'DELETE FROM wide; SELECT 1' LANGUAGE sql"
            )
        assert "read-only" in refusal(server.url, "SELECT tidy()")
    else:
        monkeypatch.setattr(databases, "check_query", lambda *_: None)
        assert "readonly" in refusal(server.url, "DELETE FROM wide")
    assert server.rows() == 300


@pytest.mark.parametrize(
    "value", ["ARRAY['Q [m3/h] into tank']", r"E'it\'s into; it'", "$$ into; $$", "$a$ $$ into; $a$"]
)
def test_the_strings_of_postgresql_are_no_code(value):
    pg.Database("postgresql://me@/plant", f"SELECT {value} FROM wide")
    with pytest.raises(pg.PlantgraphError, match='the word "INTO"'):
        pg.Database("postgresql://me@/plant", f"SELECT {value} INTO copy FROM wide")


# Flows of 1 and 2 on two days in Brisbane, which is ten hours ahead of UTC.
DAILY_MEANS = """SELECT date_trunc('day', timestamptz '2025-01-01 00:00+10' + n * interval '1 hour') AS time,
    avg(1 + n / 24) AS "Q" FROM generate_series(0, 47) n GROUP BY 1"""


@pytest.mark.parametrize("zone", ["Australia/Brisbane", "UTC+10"])
def test_postgresql_makes_days_in_the_plants_zone(postgresql, flows, zone):
    source = pg.Database(postgresql.url + "&options=-cTimeZone%3DUTC%20-cDateStyle%3DGerman", DAILY_MEANS)
    assert flows(source, data={"timezone": zone}) == ({"2025-01-01": 1, "2025-01-02": 2}, "")
    assert "days in the server's, UTC" in flows(source)[1]


def test_a_database_in_sql_ascii(postgresql, flows):
    with postgresql.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.exec_driver_sql("DROP DATABASE IF EXISTS old")
        connection.exec_driver_sql("CREATE DATABASE old ENCODING SQL_ASCII TEMPLATE template0")
    source = pg.Database(postgresql.url.replace("/postgres?", "/old?"), "SELECT '2025-01-01' AS day, 7 AS Q")
    assert flows(source)[0] == {"2025-01-01": 7}


def test_the_uri_of_a_windows_share_has_no_host():
    assert databases.sqlite_uri(PureWindowsPath(r"\\nas\scada\a #1.db")) == "file:////nas/scada/a%20%231.db"
    assert databases.sqlite_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"


def test_a_database_in_wal_mode_in_a_folder_that_cannot_be_written(flows):
    with tempfile.TemporaryDirectory() as folder:
        with closing(sqlite3.connect(file := Path(folder, "plant.db"))) as connection:
            connection.executescript(
                "PRAGMA journal_mode=WAL; CREATE TABLE t AS SELECT '2025-01-01' day, 7 Q"
            )
        source = pg.Database(f"sqlite:///{file}", "SELECT * FROM t")
        assert flows(source)[0] == {"2025-01-01": 7}
        for log in Path(folder).glob("*-*"):
            log.unlink()
        Path(folder).chmod(0o555)
        with unprivileged():
            assert flows(source)[0] == {"2025-01-01": 7}


def test_an_endless_query_is_given_up(server):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    assert "time limit of 1 s" in refusal(server.url, endless, 1)


def test_an_endless_reply_is_refused(server, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 30_000)
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
    assert "limit of 30,000" in refusal(server.url, endless)


def test_a_server_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        assert "time limit" in refusal(f"postgresql://me@127.0.0.1:{mute.getsockname()[1]}/plant", WIDE, 1)


def test_a_connection_lost_amid_the_reply_gives_no_data(postgresql, monkeypatch):
    monkeypatch.setattr(databases, "_BATCH_ROWS", 50)
    query = (
        "SELECT *, CASE WHEN date > '2025-06-01' THEN pg_terminate_backend(pg_backend_pid()) END FROM wide"
    )
    assert "connection was lost" in refusal(postgresql.url, query)


def test_a_wrong_password_is_not_shown(postgresql, monkeypatch):
    monkeypatch.setenv(databases.PASSWORD, SECRET)
    with pytest.raises(pg.PlantgraphError, match=databases.PASSWORD) as caught:
        read(postgresql.url, WIDE)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_a_password_that_the_driver_repeats_is_not_shown(sqlite, monkeypatch):
    monkeypatch.setenv(databases.PASSWORD, "hunter2")
    assert refusal(sqlite.url, "SELECT * FROM hunter2").endswith("no such table: ***.")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@/plant?host={}",
        "postgresql://me@/plant?host={}&password=hunter2",
        "mssql+pyodbc:///?odbc_connect=DSN%3D{}%3BPWD%3Dhunter2",
        "postgresql//me:hunter2@{}",
        "postgresql://me:hunter2/plant?host={}",
    ],
)
def test_a_password_in_the_url_is_refused_and_not_shown(url, tmp_path):
    said = run("check", LAYOUT, "--database", url.format(tmp_path), "--query", WIDE, status=2).output
    assert "URL" in said and "hunter2" not in said


def test_a_url_is_no_file_and_no_key_of_a_layout(tmp_path):
    said = run("check", LAYOUT, f"postgresql://me:hunter2@/plant?host={tmp_path}", status=2).output
    assert "--database" in said and "hunter2" not in said
    with pytest.raises(pg.PlantgraphError, match="database"):
        pg.load_plant({"units": ["u"], "streams": {"a": {"to": "u"}}, "data": {"database": "sqlite://"}})


def test_mistakes_are_named(sqlite, tmp_path, monkeypatch):
    assert "no such file" in refusal(f"sqlite:///{tmp_path / 'typo.db'}", WIDE)
    assert not (tmp_path / "typo.db").exists()
    assert "not a database" in refusal(f"sqlite:///{CSV}", WIDE)
    assert "no such kind" in refusal("postgress://me@/plant", WIDE)
    assert "cannot be read" in refusal(f"postgresql://me@/plant?host={tmp_path}", WIDE)
    assert "go together" in run("check", LAYOUT, "--query", WIDE, status=2).stderr
    assert "there is no data" in run("check", LAYOUT, status=2).stderr
    with closing(sqlite3.connect(sqlite.engine.url.database)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        assert "locked" in refusal(sqlite.url, WIDE, 2)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert '"psycopg" is not installed' in refusal(f"postgresql://me@/plant?host={tmp_path}", WIDE)
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    assert "[database]" in refusal(sqlite.url, WIDE)
