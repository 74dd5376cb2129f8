"""Only the user who started the workbench may use it, and only through its own page."""

import hashlib
import hmac

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


def for_one_use(address: str) -> str:
    """The address to start a browser with: other accounts can read its command in the list of processes."""
    page, _, token = address.partition("?token=")
    return f"{page}?ticket={_ticket(token)}"


def _ticket(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode("utf-8", "replace"), secret.encode())


class Guard:
    """The page's address has the token as its query, and all else has it as the first part of its path.

    A cookie would also go to every other server on this computer.
    """

    def __init__(self, app: ASGIApp, token: str) -> None:
        self.app, self.token = app, token
        self.ticket: str | None = _ticket(token)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._answerer(HTTPConnection(scope))(scope, receive, with_headers)

    def _answerer(self, request: HTTPConnection) -> ASGIApp:
        # Another site can make its own name lead here. Any port will do, for a tunnel.
        host, path = request.headers.get("host", ""), request.scope["path"]
        name, _, port = host.partition(":")
        if name not in (LOOPBACK, "localhost") or not (port or "80").isdigit():
            return PlainTextResponse("The workbench answers only under the address that it printed.", 403)
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("The workbench takes no requests from other pages.", 403)
        if self.ticket and _same(request.query_params.get("ticket", ""), self.ticket):
            self.ticket = None
            return RedirectResponse(f"/?token={self.token}", 303)
        given = request.query_params.get("token", "") if path == "/" else (path + "/").split("/")[1]
        if not _same(given, self.token):
            return PlainTextResponse(
                'The token is missing or old. Open the whole address that "plantgraph serve" printed.', 403
            )
        return self.app
