"""Serves the pages from a thread of their own, while sessions run on the main one."""

import argparse
import asyncio
import ipaddress
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import uvicorn
from starlette.types import ASGIApp

from rtmci.core.errors import RtmciError
from rtmci.session.series import Request, SessionSeries
from rtmci.web.app import make_app
from rtmci.web.browser import open_browser
from rtmci.web.guard import Guard, Keys
from rtmci.web.home.routes import home_routes
from rtmci.web.home.station import Launch, station_routes
from rtmci.web.session.messages import MAX_BYTES
from rtmci.web.session.workflow import Workflow

_CLOSING_SECONDS = 3


def serve(
    series: SessionSeries,
    request: Request,
    args: argparse.Namespace,
    *,
    live: bool,
    launch: Launch | None = None,
) -> None:
    """Run sessions with a console and a display until the operator is done."""
    keys = launch.keys if launch else Keys()
    with _listen(args.host, args.port) as listener:
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        name = socket.gethostname() if address.is_unspecified else args.host
        site = f"http://{f'[{name}]' if ':' in name else name}:{port}"
        with (
            Workflow(series, request, live, keys.path("display"), args.photodiode) as workflow,
            home_routes(args.records, args.model, args.station, [workflow.forget])
            if live
            else nullcontext() as home,
            station_routes(workflow, args, launch) if live else nullcontext() as station,
            _serving(Guard(make_app(workflow, home, station), keys, name), listener),
        ):
            console = site + keys.path("console")
            lines = [f"Operator console:    {console}"]
            lines += [f"Participant display: {site}{keys.path('display')}"]
            lines += [f"Home page:           {console}home"] if home else []
            if not address.is_loopback:
                lines += ["Other machines can reach these pages, and nothing is encrypted."]
            print("\n".join(lines), file=sys.stderr, flush=True)
            if launch:
                launch.announce(f"{console}home")
            elif not args.no_browser:
                open_browser(f"{console}home" if home and not request.participant else console)
            workflow.work()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        if not host:  # which the system would take for every address
            raise ValueError("the address is empty")
        listener = socket.create_server((host, port), family=family)
    except (OSError, ValueError, TypeError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise RtmciError(
            f"The pages cannot be served on {host!r}, port {port}: {why}. Leave out --port and "
            "--host for a free port on this machine, or add --headless."
        ) from None
    # Connections inherit this. Held-back packets would spoil the display's clock.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _serving(app: ASGIApp, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="error",
        access_log=False,
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        ws_max_size=MAX_BYTES,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=_CLOSING_SECONDS,
    )
    server = uvicorn.Server(config)

    def work() -> None:
        # Windows' own loop prints a traceback whenever a browser drops a connection.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(server.serve([listener]))

    thread = threading.Thread(target=work, name="pages", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(_CLOSING_SECONDS - 1)
