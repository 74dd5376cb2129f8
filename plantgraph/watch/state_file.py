"""The watch's state on disk: versioned JSON, written whole, and locked while a run uses it."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import MISSING, asdict, fields, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, Literal, get_args, get_origin

import filelock

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.files import PathLike, read_bytes, write_whole
from plantgraph.watch.state import State

FORMAT, VERSION = "plantgraph state", 1
MAX_BYTES = 20_000_000
# The days since 1970 that have a date.
_CALENDAR = (-719_000, 2_900_000)


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """The operating system holds the lock, so it goes with its process, however that ends."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise PlantgraphError(f"{path}: this is a folder or a device. Name a file for the state.")
        if not target.parent.is_dir():
            raise PlantgraphError(f"{path}: the folder {Path(path).parent} does not exist. Create it first.")
        release = _acquire(target.with_name(f".{target.name}.lock"))
    except (filelock.Timeout, BlockingIOError):
        raise PlantgraphError(f"{path}: another run is using this state. Wait until it has ended.") from None
    except OSError as error:
        raise PlantgraphError(
            f"{path}: cannot be locked: {(error.strerror or str(error)).lower()}. "
            "Keep the state in a folder that this user may write to."
        ) from None
    try:
        yield
    finally:
        release()


def _acquire(file: Path) -> Callable[[], None]:
    """Take the lock without waiting, and return the function that releases it and removes its file.

    filelock opens the file for writing, so outside Windows one that another account left would bar this one.
    """
    if sys.platform == "win32":
        lock = filelock.FileLock(file, timeout=0)
        lock.acquire()
        return lock.release
    import fcntl

    with ExitStack() as held:
        try:
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except PermissionError:
            if not file.exists():
                raise
            descriptor = os.open(file, os.O_RDONLY | os.O_NOFOLLOW)
        held.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A run that ended just now has removed the file that was opened, and a third may hold a new one.
        if not file.exists() or not os.path.samestat(os.fstat(descriptor), file.stat()):
            raise BlockingIOError
        with suppress(OSError):
            os.fchmod(descriptor, 0o666)
        held.callback(_remove, file)
        return held.pop_all().close


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def read_state(path: PathLike) -> State | None:
    """None before the first run."""
    if not Path(path).exists():
        return None
    try:
        stored = json.loads(read_bytes(path, MAX_BYTES))
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError(f'it lacks "format": "{FORMAT}"')
        if (version := _parsed(int, stored.get("version"), "version")) > VERSION:
            raise PlantgraphError(
                f"{path}: this state has version {version}, from a later plantgraph. Upgrade to use it."
            )
        return _consistent(_parsed(State, stored, "state"))
    except json.JSONDecodeError as error:
        cause = f"its JSON breaks off or is wrong in line {error.lineno}" if error.doc else "it is empty"
    except UnicodeDecodeError:
        cause = "it is no text"
    except (ValueError, RecursionError) as error:
        cause = shortened(str(error))
    raise PlantgraphError(
        f"{path}: this is no state of plantgraph, or it is damaged: {cause}. It is left as it is. Restore it "
        "from a backup, or name a new file; then the alerts that are open are told once more."
    )


def write_state(path: PathLike, state: State) -> None:
    stored = {"format": FORMAT, "version": VERSION, **asdict(state)}
    write_whole(path, json.dumps(stored, indent=1, allow_nan=False) + "\n")


def _parsed(kind: Any, value: Any, place: str) -> Any:
    """A value of JSON as the annotated type. A field that has a default may be missing."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else _parsed(parts[0], value, place)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        wanted = (
            field
            for field in fields(kind)
            if field.name in value or field.default is field.default_factory is MISSING
        )
        return kind(
            **{
                field.name: _parsed(field.type, value.get(field.name), f"{place}.{field.name}")
                for field in wanted
            }
        )
    if origin is tuple and isinstance(value, list):
        return tuple(_parsed(parts[0], item, f"{place}[{n}]") for n, item in enumerate(value))
    if origin is dict and isinstance(value, dict):
        return {key: _parsed(parts[1], item, f"{place}.{key}") for key, item in value.items()}
    if kind is float and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    if (origin is Literal and value in parts) or (kind in (bool, int, str) and type(value) is kind):
        return value
    raise ValueError(f"{place.removeprefix('state.')} is {'missing' if value is None else 'wrong'}")


def _consistent(state: State) -> State:
    ids = [alert.id for alert in state.alerts]
    if len(set(ids)) < len(ids) or max(ids, default=0) > state.count:
        raise ValueError("the ids of its alerts do not agree")
    if any(len(excerpt.days) != len(excerpt.values) for excerpt in state.excerpts.values()):
        raise ValueError("the days and the values of an excerpt do not agree")
    days = [day for alert in state.alerts for day in (alert.since, alert.until)]
    days += [suspect.onset or 0 for alert in state.alerts for suspect in alert.suspects]
    days += [state.end, *(rhythm.last for rhythm in (*state.sensors.values(), state.export) if rhythm)]
    if state.dated and not all(_CALENDAR[0] < day < _CALENDAR[1] for day in days):
        raise ValueError("a day is not in the calendar")
    return state
