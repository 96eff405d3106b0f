"""Who may ask for what. Every request passes here first."""

import secrets
from collections.abc import MutableMapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; frame-src 'self'; frame-ancestors 'self'; "
    "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
#: A report is one file with its styles and pictures in it, and no script.
REPORT_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
}
#: The most that a form may hold. A file is sent with PUT, and has a limit of its own.
MAX_FORM_BYTES = 1 << 16
_REFUSAL = "This address does not work. Use the one that rtmci printed; it is new at each launch."


class PageMessage(BaseModel, strict=True, extra="forbid", allow_inf_nan=False):
    """What a page sends, with no field but those declared."""


class Keys:
    """A random token for each page, new at each launch."""

    def __init__(self) -> None:
        self._tokens = {page: secrets.token_hex(16) for page in ("console", "display")}

    def path(self, page: str) -> str:
        """All that a page may ask for lies under this."""
        return f"/{page}/{self._tokens[page]}/"

    def admit(self, path: str) -> bool:
        asked = path.encode(errors="replace")
        starts = (self.path(page).encode() for page in self._tokens)
        return any(secrets.compare_digest(asked[: len(start)], start) for start in starts)


def _within_limit(scope: Scope) -> bool:
    headers = Headers(scope=scope)
    return scope.get("method") == "PUT" or (
        "transfer-encoding" not in headers
        and int(headers.get("content-length", 0)) <= MAX_FORM_BYTES
    )


class Guard:
    """Refuses a wrong token, Host or Origin, and sets the headers of what it lets through."""

    def __init__(self, app: ASGIApp, keys: Keys, name: str) -> None:
        self._app, self._keys, self._name = app, keys, name.lower()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: MutableMapping[str, Any]) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if self._from_our_page(scope) and self._keys.admit(scope["path"]):
            too_long = PlainTextResponse("The form is too long.", 413)
            await (self._app if _within_limit(scope) else too_long)(scope, receive, send_guarded)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send_guarded)

    def _from_our_page(self, scope: Scope) -> bool:
        """The Host stops a site that points its name at this machine; the Origin, any other."""
        headers = Headers(scope=scope)
        ours = f"http://{headers.get('host', '')}"
        if headers.get("origin", ours if scope["type"] == "http" else None) != ours:
            return False
        with suppress(ValueError):
            return urlsplit(ours).hostname in ("localhost", self._name, scope["server"][0])
        return False
