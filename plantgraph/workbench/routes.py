"""The addresses of the workbench. A user's mistake is an ordinary answer with an `error`, not a status."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from plantgraph.errors import PlantgraphError
from plantgraph.layout.load import MAX_BYTES
from plantgraph.workbench.document import ConflictError
from plantgraph.workbench.guards import Guard
from plantgraph.workbench.session import CALLS, UPLOAD_ENDINGS, Session

MAX_UPLOAD, MAX_REQUEST = 500_000_000, 2 * MAX_BYTES
_OWN, _REPORT = (
    Path(__file__).parent / "static",
    Path(__file__).parent.parent / "output" / "report" / "static",
)
# The registry of Windows may know no type for scripts, or a wrong one.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
# How often a stalled upload looks whether the workbench is stopping. The server waits a second for it.
_RECEIVE_SECONDS = 0.2
Handler = Callable[[Request], Awaitable[Any]]


def application(session: Session, token: str) -> ASGIApp:
    assets = {
        path.relative_to(top).as_posix(): path
        for top in (_OWN, _REPORT)
        for path in top.rglob("*")
        if path.suffix in _TYPES
    }

    async def page(_: Request) -> Response:
        text = (_OWN / "index.html").read_text("utf-8")
        return HTMLResponse(text.replace("TOKEN", token).replace("MAX_UPLOAD", str(MAX_UPLOAD)))

    async def asset(request: Request) -> Response:
        if (path := assets.get(request.path_params["name"])) is None:
            raise HTTPException(404)
        return FileResponse(path, media_type=_TYPES[path.suffix])

    async def call(request: Request) -> Any:
        if (name := request.path_params["name"]) not in (*CALLS, "picture"):
            raise HTTPException(404)
        try:
            arguments = dict(
                json.loads(b"".join([part async for part in _body(request, MAX_REQUEST, session)]))
            )
        except (ValueError, TypeError, RecursionError):
            raise HTTPException(400, "This is no JSON object.") from None
        return await run_in_threadpool(lambda: getattr(session, name)(**arguments))

    async def upload(request: Request) -> Any:
        name = session.folder.file(request.query_params.get("name", ""), UPLOAD_ENDINGS).name
        with session.folder.draft() as draft:
            with draft.open("xb") as file:
                async for part in _body(request, MAX_UPLOAD, session):
                    file.write(part)
            return {"saved": await run_in_threadpool(session.folder.keep, draft, name)}

    async def download(request: Request) -> Response:
        """Only what this run has saved."""
        name = request.query_params.get("name", "")
        if (
            name not in session.saved
            or not (path := session.folder.path / name).is_file()
            or path.is_symlink()
        ):
            raise HTTPException(404)
        return FileResponse(path, filename=path.name)

    inner = [
        Route("/static/{name:path}", asset),
        Route("/call/{name}", _answering(call), methods=["POST"]),
        Route("/upload", _answering(upload), methods=["POST"]),
        Route("/saved", download),
    ]
    return Guard(Starlette(routes=[Route("/", page), Mount(f"/{token}", routes=inner)]), token)


async def _body(request: Request, limit: int, session: Session) -> AsyncIterator[bytes]:
    """The request's content, which is given up when the session closes.

    A stated length above the `limit` is refused at once, and an unstated one when it reaches the limit.
    """
    refusal, size = HTTPException(413, f"This is more than the limit of {limit // 10**6:,} MB."), 0
    if int(request.headers.get("content-length", 0)) > limit:
        raise refusal
    has_more = True
    while has_more:
        if session.closed:
            raise HTTPException(503, "The workbench is stopping.")
        try:
            message = await asyncio.wait_for(request.receive(), _RECEIVE_SECONDS)
        except TimeoutError:
            continue
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        part, has_more = message.get("body", b""), message.get("more_body", False)
        if (size := size + len(part)) > limit:
            raise refusal
        yield part


def _answering(handler: Handler) -> Handler:
    async def answer(request: Request) -> Response:
        try:
            result = await handler(request)
        except HTTPException:
            raise
        except ClientDisconnect:
            result = {}
        except PlantgraphError as error:
            result = {"error": str(error), "conflict": isinstance(error, ConflictError)}
        except OSError as error:
            result = {"error": f"The folder cannot be read or written: {error.strerror}."}
        except Exception as error:
            logging.getLogger("plantgraph.workbench").debug("A request failed.", exc_info=True)
            result = {"error": f"This failed through a mistake in plantgraph ({error!r}). Please report it."}
        if isinstance(result, bytes):
            return Response(result, media_type="application/octet-stream")
        return Response(json.dumps(result), media_type="application/json")

    return answer
