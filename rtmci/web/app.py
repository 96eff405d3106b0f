"""The routes. ``Guard`` has already matched the token in each path to its page."""

from pathlib import Path

from fastapi import FastAPI, WebSocket
from fastapi.responses import HTMLResponse, PlainTextResponse, Response

from rtmci.web.console import attend_console
from rtmci.web.display import Displays
from rtmci.web.workflow import Workflow

_STATIC = Path(__file__).with_name("static")
#: Our own table, because Windows' may call a script plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TYPES |= {".svg": "image/svg+xml"}
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def make_app(workflow: Workflow) -> FastAPI:
    app, displays = FastAPI(openapi_url=None, redirect_slashes=False), Displays(workflow)
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}

    @app.websocket("/console/{token}/socket")
    async def console(socket: WebSocket) -> None:
        await attend_console(socket, workflow)

    @app.websocket("/display/{token}/socket")
    async def display(socket: WebSocket) -> None:
        await displays.attend(socket)

    @app.get("/console/{token}/report/{result_id}")
    def report(result_id: str) -> Response:
        if page := workflow.report(result_id):
            return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})
        return PlainTextResponse("This report is no longer here. See its session's folder.", 404)

    @app.get("/{page}/{token}/")
    async def index(page: str) -> Response:
        return await file(f"{page}.html")

    @app.get("/{page}/{token}/{name}")
    async def file(name: str) -> Response:
        if name not in files:
            return PlainTextResponse("There is no such page.", 404)
        return Response(files[name].read_bytes(), media_type=_TYPES[files[name].suffix])

    return app
