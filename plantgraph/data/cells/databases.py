"""The reply to a query, as a table. Only a caller opens a connection: no layout or file can."""

import math
import os
import re
import sqlite3
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from datetime import timedelta, tzinfo
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote
from zoneinfo import ZoneInfo

import pandas as pd

from plantgraph.data import limits
from plantgraph.data.cells.frames import frame_table
from plantgraph.data.cells.sql_guard import check_query, code_of
from plantgraph.data.cells.table import Table
from plantgraph.data.notes import Note, Remedy
from plantgraph.errors import PlantgraphError, require_range, shortened
from plantgraph.layout.data_options import DataOptions

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection, Engine

PASSWORD = "PLANTGRAPH_DATABASE_PASSWORD"

_BATCH_ROWS = 20_000
# The server is given this much less time, so that it can give up first, and leaves no query running.
_GRACE_SECONDS = 0.5
_READ_ONLY_TRANSACTIONS = ("postgresql", "mysql", "mariadb", "oracle")
_SECRET = re.compile(r"(?i)(password|passwd|pwd|secret|token)\w*\s*=")
# What makes days or hours of a time, for which PostgreSQL takes the zone of the session.
_CUTS_TIME = re.compile(r"(?i)\b(date_trunc|date_part|extract|to_char|date)\s*\(|(::\s*|\bas\s+)date\b")


@dataclass(frozen=True)
class Database:
    """Data from a `query` to the database at a SQLAlchemy `url`. It stands wherever a file of data can.

    The query is one SELECT, and is given up after `time_limit` seconds. The password is not part of the URL:
    it is taken from the environment variable PLANTGRAPH_DATABASE_PASSWORD.
    """

    url: str = field(repr=False)
    query: str
    time_limit: float = 60.0

    def __post_init__(self) -> None:
        check_query(self.query, _address(self.url).get_backend_name())
        require_range("The time limit in seconds", self.time_limit, 1, 86_400)


def read_database(source: Database, number: int | None, options: DataOptions) -> Table:
    """The reply as a table. `number` tells the source from others in messages."""
    address = _address(source.url)
    name = shortened(unquote(str(address.set(query={}))), 120) + (f" (data {number})" if number else "")
    password = os.environ.get(PASSWORD) or None
    reply: Future[tuple[pd.DataFrame, str | None]] = Future()

    def work() -> None:
        try:
            reply.set_result(_reply(source, address, password, name, options.timezone))
        except Exception as error:
            # Only words leave this thread: a driver's exception may hold the password.
            reply.set_exception(PlantgraphError(_failure(error, name, password, source, started)))

    # No driver's own limit covers a server that has stopped answering. A daemon does not hold up the exit.
    started = time.monotonic()
    threading.Thread(target=work, daemon=True).start()
    try:
        frame, server_zone = reply.result(source.time_limit)
    except TimeoutError:
        raise PlantgraphError(_too_slow(name, source)) from None
    if frame.empty:
        raise PlantgraphError(
            f"{name}: the query returned no rows. Check its period, and that data comes in."
        )
    table = frame_table(frame, name, options)
    notes = table.notes
    code = code_of(source.query, address.get_backend_name())
    if server_zone and _CUTS_TIME.search(code) and not re.search(r"(?i)\bat\s+time\s+zone\b", code):
        text = (
            f"where the query makes days of times with a zone, they are days in the server's, {server_zone}."
        )
        advice = "If the plant's is another, name it, as in data: {timezone: Europe/Berlin}."
        notes += (Note("time_zone", text, Remedy(advice, "data.timezone"), table=name),)
    return replace(table, form=("database",), notes=notes, in_memory=False)


def _address(url: str) -> "URL":
    """The parsed URL. No message repeats it, since it may hold a password."""
    try:
        import sqlalchemy
    except ImportError:
        raise PlantgraphError(
            'Reading a database needs an extra. Install it with: pip install "plantgraph[database]"'
        ) from None
    try:
        address = sqlalchemy.make_url(url)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        address = None
    if address is None:
        raise PlantgraphError(
            "The database's URL cannot be read. Write it as postgresql://user@host/name or sqlite:///file.db."
        )
    if address.password or _SECRET.search(" ".join(f"{key}={value}" for key, value in address.query.items())):
        raise PlantgraphError(
            "The database's URL holds a password, which others could see. Leave it out, and set the "
            f"environment variable {PASSWORD}."
        )
    return address


def _reply(
    source: Database, address: "URL", password: str | None, name: str, zone: tzinfo | None
) -> tuple[pd.DataFrame, str | None]:
    """The rows, and the server's own zone if the query ran in that. The transaction is never committed."""
    seconds, backend = source.time_limit - _GRACE_SECONDS, address.get_backend_name()
    with _engine(address, password, seconds).connect() as connection:
        if backend in _READ_ONLY_TRANSACTIONS:
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        server_zone = _set_up_postgresql(connection, seconds, zone) if backend == "postgresql" else None
        deadline = time.monotonic() + seconds
        options: dict[str, Any] = {"no_parameters": True, "stream_results": True}
        with connection.exec_driver_sql(
            source.query.strip().rstrip(";"), execution_options=options
        ) as result:
            columns, parts, rows = list(result.keys()), [], 0
            for batch in result.partitions(_BATCH_ROWS):
                rows += len(batch)
                limits.check_size(name, rows, len(columns))
                if time.monotonic() > deadline:
                    raise TimeoutError
                parts.append(pd.DataFrame(list(map(tuple, batch)), dtype=object))
    if not parts:
        return pd.DataFrame(), server_zone
    return pd.concat(parts, ignore_index=True).infer_objects().set_axis(columns, axis=1), server_zone


def _set_up_postgresql(connection: "Connection", seconds: float, zone: tzinfo | None) -> str | None:
    """Set the time limit, the plant's zone, and the one style of dates that the driver reads.

    Without a zone of the plant, the server's stays, and is returned.
    """
    from sqlalchemy import text

    settings = {"statement_timeout": str(round(1000 * seconds)), "DateStyle": "ISO"}
    if zone is not None:
        settings["TimeZone"] = _postgresql_name(zone)
    for key, value in settings.items():
        connection.execute(text("SELECT set_config(:key, :value, true)"), {"key": key, "value": value})
    return None if zone else str(connection.exec_driver_sql("SHOW TimeZone").scalar())


def _postgresql_name(zone: tzinfo) -> str:
    """A fixed offset has a name if it is of whole hours, with the opposite sign. Else it is a number."""
    if isinstance(zone, ZoneInfo):
        return zone.key
    hours = (zone.utcoffset(None) or timedelta()) / timedelta(hours=1)
    return f"Etc/GMT{-hours:+.0f}" if hours.is_integer() and hours >= -12 else f"{hours:g}"


def _engine(address: "URL", password: str | None, seconds: float) -> "Engine":
    """Without a pool, so that the connection closes with the query."""
    from sqlalchemy import NullPool, create_engine

    if address.get_backend_name() == "sqlite":
        return create_engine("sqlite://", creator=lambda: _sqlite(address, seconds), poolclass=NullPool)
    arguments: dict[str, Any] = {}
    if address.get_driver_name().startswith("psycopg"):
        # Without an encoding, a database in SQL_ASCII gives bytes in place of all text.
        defaults = {"connect_timeout": math.ceil(seconds), "client_encoding": "utf8"}
        arguments = {key: value for key, value in defaults.items() if key not in address.query}
    return create_engine(address.set(password=password), poolclass=NullPool, connect_args=arguments)


def _sqlite(address: "URL", seconds: float) -> sqlite3.Connection:
    """A read-only connection that gives up after `seconds`. SQLite itself would create a missing file."""
    file, deadline = Path(address.database or ""), time.monotonic() + seconds
    if not file.is_file():
        raise FileNotFoundError("there is no such file. After sqlite:/// comes its whole path")
    file = file.resolve()
    connection = sqlite3.connect(f"{sqlite_uri(file)}?mode=ro", timeout=seconds, uri=True)
    try:
        connection.execute("PRAGMA schema_version")
    except sqlite3.OperationalError as error:
        connection.close()
        # A reader of a database in WAL mode creates two files beside it, which a read-only folder forbids.
        # If there is no log, no program is writing, and all the data is in the file itself.
        cannot_create = error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY"))
        if not cannot_create or any(Path(f"{file}-{log}").exists() for log in ("wal", "journal")):
            raise
        connection = sqlite3.connect(f"{sqlite_uri(file)}?immutable=1", uri=True)
    connection.set_progress_handler(lambda: time.monotonic() > deadline, 10_000)
    return connection


def sqlite_uri(file: PurePath) -> str:
    """SQLite refuses a host in its URI, so the server of a Windows share is a part of the path."""
    path = quote(os.fsencode(file.as_posix()), safe="/:")
    return f"file://{path}" if path.startswith("/") else f"file:///{path}"


def _too_slow(name: str, source: Database) -> str:
    return (
        f"{name}: no full reply within the time limit of {source.time_limit:g} s. Ask for a shorter period "
        "or for daily means, or raise the limit."
    )


def _failure(error: Exception, name: str, password: str | None, source: Database, started: float) -> str:
    """The message for an error of the driver, without the password."""
    from sqlalchemy.exc import NoSuchModuleError

    if isinstance(error, PlantgraphError):
        return str(error)
    if isinstance(error, ImportError):
        return f'{name}: the driver "{error.name}" is not installed. Install it with pip.'
    if isinstance(error, NoSuchModuleError):
        return f"{name}: SQLAlchemy knows no such kind of database. Check the start of the URL."
    said = " ".join(
        str(getattr(error, "orig", None) or error).replace(password or "\0", "***").split("\n")[0].split()
    )
    if time.monotonic() - started >= source.time_limit - _GRACE_SECONDS and "locked" not in said:
        return _too_slow(name, source)
    if getattr(error, "connection_invalidated", False):
        return f"{name}: the connection was lost, and none of the reply is used. Try again later."
    hint = ""
    if "password" in said.lower():
        hint = f" The password is taken from {PASSWORD}."
    elif 'byte sequence for encoding "UTF8"' in said:
        hint = " Name the encoding of its text in the URL, as in ?client_encoding=latin1."
    return f"{name}: cannot be read: {shortened(said, 300).rstrip('.')}.{hint}"
