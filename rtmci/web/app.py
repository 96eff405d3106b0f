"""The routes. ``Guard`` has already matched the token in each path to its page."""

from pathlib import Path
from urllib.parse import quote

from fastapi import APIRouter, FastAPI, Request, WebSocket
from fastapi.exceptions import RequestValidationError
from fastapi.responses import (
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    RedirectResponse,
    Response,
)
from starlette.requests import ClientDisconnect

from rtmci.clinic.bin import CodeReused
from rtmci.clinic.details import EditConflict
from rtmci.clinic.records import Missing
from rtmci.clinic.uploads import TooLarge
from rtmci.core.errors import RtmciError
from rtmci.core.remedies import worded
from rtmci.recording.identity import FolderGone
from rtmci.web.guard import REPORT_HEADERS
from rtmci.web.session.console import attend_console
from rtmci.web.session.display import Displays
from rtmci.web.session.workflow import Workflow

_STATIC = Path(__file__).with_name("static")
#: Our own table, because Windows' may call a script plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TYPES |= {".svg": "image/svg+xml"}
_STATUSES: dict[type, int] = {
    Missing: 404,
    FolderGone: 404,
    EditConflict: 409,
    CodeReused: 409,
    TooLarge: 413,
}


def _refuse(request: Request, error: Exception) -> Response:
    """An error as the home page shows it."""
    known = isinstance(error, RtmciError)
    text = worded(error, "page") if known else "rtmci did not get a whole request."
    if isinstance(error, OSError):
        text = f"{error.filename or 'The folder'}: {error.strerror or error}."
    answer = {"error": text, "current": getattr(error, "current", None)}
    return JSONResponse(answer, _STATUSES.get(type(error), 400))


def make_app(
    workflow: Workflow, home: APIRouter | None = None, station: APIRouter | None = None
) -> FastAPI:
    """Return the pages' routes, with the ``home`` page's and the ``station``'s if it has them."""
    app, displays = FastAPI(openapi_url=None, redirect_slashes=False), Displays(workflow)
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
    for kind in (RtmciError, OSError, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    if home and station:
        app.include_router(home)
        app.include_router(station)

        @app.post("/console/{token}/api/quit")
        def close() -> None:
            workflow.require_idle()
            workflow.obey("quit")

        @app.get("/console/{token}/api/open-session")
        def open_session() -> dict[str, object]:
            return workflow.open_session()

    @app.websocket("/console/{token}/socket")
    async def console(socket: WebSocket) -> None:
        await attend_console(socket, workflow)

    @app.websocket("/display/{token}/socket")
    async def display(socket: WebSocket) -> None:
        await displays.attend(socket)

    @app.get("/console/{token}/report/{result_id}")
    def report(result_id: str) -> Response:
        if page := workflow.report(result_id):
            return HTMLResponse(page, headers=REPORT_HEADERS)
        if home:
            return RedirectResponse(f"../api/reports/{quote(result_id, safe='')}")
        return PlainTextResponse("This report is no longer here. See its session's folder.", 404)

    @app.get("/{page}/{token}/")
    async def index(page: str) -> Response:
        return await file(page, f"{page}.html")

    @app.get("/{page}/{token}/{name}")
    async def file(page: str, name: str) -> Response:
        name = "home.html" if name == "home" else name
        if name not in files or (name.startswith("home") and not (home and page == "console")):
            return PlainTextResponse("There is no such page.", 404)
        return Response(files[name].read_bytes(), media_type=_TYPES[files[name].suffix])

    return app
