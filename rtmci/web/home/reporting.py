"""The routes of a visit's report, and of the progress of the cleaning that pages wait for."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Annotated

from fastapi import APIRouter, Header
from fastapi.responses import HTMLResponse, PlainTextResponse, Response

from rtmci.clinic.cleaning_store import progress_of
from rtmci.clinic.records import Clinic, Record
from rtmci.core.errors import RtmciError
from rtmci.recording.dataset import SessionFolder
from rtmci.web.guard import REPORT_HEADERS
from rtmci.web.home.people import VISIT, Visit

#: A browser waits so long for a cleaning, and is then shown its progress.
_PATIENCE_SECONDS = 1.5
_WAITING = """<!doctype html><html lang="en"><title>rtmci report</title>
<main style="font: 1.1rem sans-serif; margin: 4rem"><label>Cleaning the recording for its report…
<progress value="{share}"></progress> {share:.0%}</label></main></html>"""


def _report_or_progress(clinic: Clinic, folder: SessionFolder) -> Response:
    """The cleaning goes on behind a page that loads itself again."""
    if (share := progress_of(folder)) is None:
        pool = ThreadPoolExecutor(1)
        page = pool.submit(clinic.report, folder)
        pool.shutdown(wait=False)
        while share is None:
            if wait([page], _PATIENCE_SECONDS).done:
                return HTMLResponse(page.result(), headers=REPORT_HEADERS)
            share = progress_of(folder)
    return HTMLResponse(_WAITING.format(share=share), 202, REPORT_HEADERS | {"Refresh": "1"})


def add_routes(router: APIRouter, clinic: Clinic) -> None:
    @router.get("/progress")
    def progress() -> Record:
        return {"share": progress_of(None)}

    @router.get(f"{VISIT}/report")
    def report(visit: Visit, sec_fetch_dest: Annotated[str, Header()] = "") -> Response:
        try:
            if sec_fetch_dest == "document":  # a person is waiting, and not a program
                return _report_or_progress(clinic, clinic.folder(visit))
            return HTMLResponse(clinic.report(clinic.folder(visit)), headers=REPORT_HEADERS)
        except RtmciError as error:
            return PlainTextResponse(str(error), 404)
