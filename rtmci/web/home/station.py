"""What the home page offers beside the records: their folder, the demo, the check, the guide."""

import argparse
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from rtmci.clinic import location
from rtmci.core.errors import RtmciError
from rtmci.core.remedies import worded
from rtmci.recording.hidden_files import SET_ASIDE
from rtmci.recording.identity import HIDDEN, RecordsFolder
from rtmci.report.guide import guide_page
from rtmci.session.checkup import check_source
from rtmci.web.guard import REPORT_HEADERS, Keys, PageMessage
from rtmci.web.session.workflow import Workflow

_CHECK_SECONDS = 10.0
Record = dict[str, Any]


@dataclass
class Launch:
    """What ``rtmci start`` keeps while it serves one records folder after another.

    ``chosen`` is that folder, and None until there is one. ``announce`` is given the home page's
    address each time that it is served.
    """

    announce: Callable[[str], None]
    chosen: RecordsFolder | None
    keys: Keys = field(default_factory=Keys)


class Folder(PageMessage):
    """The flags say what has been warned of: a cloud, or making ``anew`` a missing folder."""

    folder: str
    synchronised: bool = False
    anew: bool = False


class Headset(PageMessage):
    """The set-up form's fields for the source."""

    source: str
    serial_port: str = ""
    cap: str = ""
    channels: str = ""
    unit: str = ""


class Demo:
    """``rtmci demo`` in a process of its own, which records nothing and ends with its page."""

    def __init__(self, host: str) -> None:
        self._words = [sys.executable, "-m", "rtmci", "demo", "--no-browser", "--host", host]
        self._words.append("--json")  # Windows calls its null device a terminal, to be drawn on
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.RLock()

    def start(self) -> str:
        """Start it, in place of any earlier one, and return its console's address."""
        with self._lock:
            self.close()
            self._process = subprocess.Popen(
                self._words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                errors="replace",
            )
            line = ""
            for line in self._process.stderr or ():
                if line.startswith("Operator console:"):
                    return line.split()[-1]
            raise RtmciError(f"The demo did not start. {line}")

    def close(self) -> None:
        with self._lock:
            if process := self._process:
                self._process = None
                with process:
                    process.kill()


def _add_folder(
    router: APIRouter, workflow: Workflow, records: RecordsFolder, launch: Launch | None
) -> None:
    @router.get("/folder")
    def folder() -> Record:
        """``other`` says that a folder is at the address of the missing one."""
        state = "unchosen" if launch and not launch.chosen else records.state()
        shown = {"unmade": "ready", "other": "missing"}.get(state, state)
        found: Record = {"folder": str(records.root), "id": records.id, "state": shown}
        found |= {"cloud": location.cloud_of(records.root)}
        found["set_aside"] = state == "ready" and any(records.root.glob(f"{HIDDEN}/*{SET_ASIDE}*"))
        return found | {"changeable": bool(launch), "other": state == "other"}

    @router.post("/folder")
    def choose(wanted: Folder) -> Record:
        """The pages are then served anew, at the same address."""
        if not launch:
            raise RtmciError("This rtmci was given its folder when it was started, and keeps it.")
        workflow.require_idle()
        new = location.folder_for(wanted.folder)
        if (cloud := location.cloud_of(new)) and not wanted.synchronised:
            return {"folder": str(new), "cloud": cloud, "chosen": False}
        if records.state() == "missing" and new == records.root and not wanted.anew:
            return {"folder": str(new), "cloud": cloud, "chosen": False, "missing": True}
        launch.chosen = chosen = location.choose_folder(new)
        if chosen.root == records.root and records.state() == "ready":
            launch.chosen = records
        else:
            workflow.obey("quit")
        return {"folder": str(new), "id": launch.chosen.id, "cloud": cloud, "chosen": True}


def _add_check(router: APIRouter, workflow: Workflow, models: list[str]) -> None:
    @router.get("/headsets")
    def headsets() -> Record:
        return workflow.headsets()

    @router.post("/headsets/check")
    def check(headset: Headset) -> Record:
        with workflow.trying(headset.model_dump()) as source:
            checks = check_source(source, models, _CHECK_SECONDS)
        return {"checks": [asdict(c) | {"remedy": worded(c.remedy, "page")} for c in checks]}


@contextmanager
def station_routes(
    workflow: Workflow, args: argparse.Namespace, launch: Launch | None
) -> Iterator[APIRouter]:
    """Give the routes that need no records. Only under a ``launch`` can the folder be changed."""
    router = APIRouter(prefix="/console/{token}/api")
    _add_folder(router, workflow, args.records, launch)
    _add_check(router, workflow, args.model)

    @router.get("/guide")
    def guide() -> HTMLResponse:
        return HTMLResponse(guide_page(), headers=REPORT_HEADERS)

    with closing(Demo(args.host)) as demo:

        @router.post("/demo")
        def start_demo() -> Record:
            workflow.require_idle()
            return {"address": demo.start()}

        yield router
