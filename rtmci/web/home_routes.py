"""What the home page asks of the ``--out`` folder. All of it lies under the console's token."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, PlainTextResponse, Response

from rtmci.core.caps import CAPS
from rtmci.core.errors import RtmciError
from rtmci.recording.bids_table import row_key
from rtmci.recording.codes import code_of, namesakes
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.details import Details, edit_person, edit_visit, read_people
from rtmci.recording.listing import SessionList
from rtmci.recording.refiling import move_session, remove_participant, remove_session
from rtmci.recording.rows import session_rows, table_bytes
from rtmci.recording.store import read_session, start_of
from rtmci.web.guard import REPORT_HEADERS
from rtmci.web.home_participant import participant_view
from rtmci.web.home_reading import Settings
from rtmci.web.home_scoring import renew_reports, report_page, score_stored
from rtmci.web.home_uploads import MAX_FILE_BYTES, MAX_FILES, Uploads
from rtmci.web.messages import Message

#: How long the page waits for a first list; what is unread by then comes with the next.
_NEWEST_SECONDS = 0.2
_TABLE_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_VISIT = "/people/{person}/{session}"
Record = dict[str, Any]


class Missing(RtmciError):
    """What was asked for is not in the data set."""


class Edit(Message):
    """A form as it was shown, and as it is to be saved."""

    before: Details
    after: Details


class Code(Message):
    """The code to move a session to, or that of a participant to remove, typed to confirm."""

    code: str


def _child(parent: Path, prefix: str, name: str) -> Path:
    """A page picks among the folders that exist, and so cannot name a path."""
    children = parent.glob(f"{prefix}*")
    if found := next((path for path in children if path.name == name and path.is_dir()), None):
        return found
    raise Missing(f"{name} is not here. It may have been moved or removed at another station.")


def _visit(root: Path, person: str, session: str) -> SessionFolder:
    return SessionFolder(_child(_child(root, "sub-", person), "ses-", session))


@contextmanager
def home_routes(root: Path, models: Sequence[str]) -> Iterator[APIRouter]:
    """Give the routes over a data set. Uploads are scored by the ``models`` of ``--model``."""
    root, router = root.absolute(), APIRouter(prefix="/console/{token}/api")
    sessions, uploads = SessionList(root), Uploads(root, models)
    _add_reading(router, root, sessions, models)
    _add_changing(router, root, sessions)
    _add_uploading(router, uploads)
    try:
        yield router
    finally:
        uploads.close()


def _add_reading(
    router: APIRouter, root: Path, sessions: SessionList, models: Sequence[str]
) -> None:
    @router.get("/sessions/{extent}")
    def listed(extent: Literal["newest", "all"]) -> Response:
        problem, people = None, {}
        try:
            people = read_people(root)
        except (RtmciError, OSError) as error:
            problem = f"Diagnoses are not shown. {error}"
        lines, unread = sessions.lines(_NEWEST_SECONDS if extent == "newest" else math.inf)
        names = {line["person"] for line in lines}
        diagnoses = {name: people.get(row_key(name), {}).get("diagnosis") for name in names}
        answer = {"folder": str(root), "sessions": lines, "unread": unread, "problem": problem}
        # FastAPI's own encoding would take longer than reading the folder.
        return Response(json.dumps(answer | {"diagnoses": diagnoses}), 200, {}, "application/json")

    @router.get("/export.{ending}")
    def export(ending: Literal["csv", "xlsx"]) -> Response:
        rows, problems = session_rows(root) if root.is_dir() else ([], [])
        headers = {"Content-Disposition": f'attachment; filename="rtmci-results.{ending}"'}
        headers["X-Problems"] = json.dumps([text[:300] for text in problems[:5]])
        return Response(table_bytes(rows, f".{ending}"), 200, headers, _TABLE_TYPES[ending])

    @router.get("/codes/{code}")
    def find(code: str) -> Record:
        for label, known in namesakes(root, code).items():
            if known == code.removeprefix("sub-"):
                person = root / f"sub-{label}"
                return {"person": person.name, "visits": len([*person.glob("ses-*")])}
        return {"person": None}

    @router.get("/people/{person}")
    def participant(person: str) -> Record:
        return participant_view(_child(root, "sub-", person), models)

    @router.get(f"{_VISIT}/report")
    def report(person: str, session: str) -> Response:
        try:
            return HTMLResponse(report_page(_visit(root, person, session)), headers=REPORT_HEADERS)
        except RtmciError as error:
            return PlainTextResponse(str(error), 404)


def _add_changing(router: APIRouter, root: Path, sessions: SessionList) -> None:
    @router.post("/people/{person}/details")
    def person_details(person: str, edit: Edit) -> Details:
        return edit_person(_child(root, "sub-", person), edit.before, edit.after)

    @router.post(f"{_VISIT}/details")
    def visit_details(person: str, session: str, edit: Edit) -> Details:
        return edit_visit(_visit(root, person, session), edit.before, edit.after)

    @router.post(f"{_VISIT}/score")
    def score(person: str, session: str) -> Record:
        stored = score_stored(folder := _visit(root, person, session))
        return {"warnings": renew_reports(folder.path.parent, start_of(stored.result))}

    @router.post(f"{_VISIT}/move")
    def move(person: str, session: str, to: Code) -> Record:
        folder = _visit(root, person, session)
        since = start_of(read_session(folder).result)
        target, warnings = move_session(folder, to.code)
        for each in (folder, target):
            warnings += renew_reports(each.path.parent, since)
        return {"person": target.path.parent.name, "warnings": warnings}

    @router.post(f"{_VISIT}/remove")
    def remove_visit(person: str, session: str) -> Record:
        folder = _visit(root, person, session)
        since = start_of(read_session(folder).result)
        warnings = remove_session(folder) + renew_reports(folder.path.parent, since)
        sessions.lines()  # so that its cache forgets the session too
        return {"person": person if folder.path.parent.is_dir() else None, "warnings": warnings}

    @router.post("/people/{person}/remove")
    def remove(person: str, typed: Code) -> Record:
        folder = _child(root, "sub-", person)
        if typed.code.strip() != code_of(folder):
            raise RtmciError(f"That is not the code {code_of(folder)}, so nothing was removed.")
        remove_participant(folder)
        sessions.lines()
        return {}


def _add_uploading(router: APIRouter, uploads: Uploads) -> None:
    @router.get("/uploads")
    def waiting() -> Record:
        caps = {name: len(cap.electrodes) for name, cap in CAPS.items()}
        limits = {"max_bytes": MAX_FILE_BYTES, "max_files": MAX_FILES}
        return {"uploads": uploads.view(), "caps": caps} | limits

    @router.put("/uploads")
    async def receive(name: str, request: Request) -> Record:
        await uploads.receive(name, int(request.headers.get("content-length", 0)), request.stream())
        return {}

    @router.post("/uploads/sort")
    def sort() -> Record:
        uploads.sort()
        return waiting()

    @router.post("/uploads/{number}/{action}")
    def act(number: int, action: Literal["read", "score", "discard"], settings: Settings) -> Record:
        if action == "discard":
            uploads.discard(number)
        else:
            getattr(uploads, action)(number, settings)
        return waiting()
