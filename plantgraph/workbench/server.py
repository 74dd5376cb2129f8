"""Starting and stopping the workbench."""

import logging
import os
import secrets
import signal
import socket
import threading
import webbrowser
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn

from plantgraph.data.cells.folders import files_of
from plantgraph.errors import PlantgraphError, require_range
from plantgraph.files import PathLike
from plantgraph.workbench.folder import LAYOUT_ENDINGS
from plantgraph.workbench.guards import LOOPBACK, for_one_use
from plantgraph.workbench.routes import application
from plantgraph.workbench.session import Session


def serve(
    layout: PathLike | None = None,
    data: PathLike | Sequence[PathLike] = (),
    *,
    port: int = 0,
    browser: bool = True,
    ready: Callable[[str], object] | None = None,
) -> None:
    """Run the workbench for a layout and its data, until Ctrl+C. It is open to this computer alone.

    The layout may be new, or a folder, in which it is `plant.yaml`. Port 0 takes a free one. `ready` is given
    the page's address, which is otherwise logged as a warning.
    """
    with _stopping_on_signals(), running(layout, data, port) as address, suppress(KeyboardInterrupt):
        (ready or logging.getLogger("plantgraph").warning)(address)
        if browser:
            # A browser in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=(for_one_use(address),), daemon=True).start()
        while not threading.Event().wait(0.5):
            pass


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """A request to terminate, or a closed terminal, acts as Ctrl+C does, so that no draft is left behind."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_main and hasattr(signal, name)]
    # A handler of the calling program stays, and so does the choice of nohup to ignore a signal.
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def running(
    layout: PathLike | None, data: PathLike | Sequence[PathLike] = (), port: int = 0
) -> Iterator[str]:
    """Runs the server in a thread, and yields the address of its page."""
    require_range("The port", port, 0, 65_535, whole=True)
    session, token = Session(_layout(layout), _named(data)), secrets.token_urlsafe(24)
    session.document.read()
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise PlantgraphError(
            f"Port {port} cannot be used: {reason}. Choose another, or 0 for a free one."
        ) from None
    # Without this, each answer waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    options = uvicorn.Config(
        application(session, token),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(options)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    with listener:
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/?token={token}"
        thread.start()
        threading.Thread(target=session.prepare, daemon=True).start()
        try:
            yield address
        finally:
            server.should_exit = True
            session.close()
            thread.join(5)


def _layout(layout: PathLike | None) -> Path:
    if not isinstance(layout, str | os.PathLike | None):
        raise PlantgraphError("The workbench edits a file. Give it the layout's path.")
    path = Path(layout or ".")
    path = path / "plant.yaml" if os.path.isdir(path) else path  # noqa: PTH112
    if path.suffix.lower() not in LAYOUT_ENDINGS:
        raise PlantgraphError(f"{layout}: a layout ends in .yaml. Name the layout first, then the data.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise PlantgraphError(f"{layout}: the folder {path.parent} does not exist. Create it first.")
    return path


def _named(data: PathLike | Sequence[PathLike]) -> list[str]:
    names = [str(name) for name in ([data] if isinstance(data, str | os.PathLike) else data)]
    for file in (file for name in names for file in files_of(name)[0]):
        if not os.path.isfile(file):  # noqa: PTH113
            raise PlantgraphError(f"{file}: there is no such file. Check the name and the folder.")
    return names
