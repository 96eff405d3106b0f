"""The routes of the list, a participant's page, the bin and the check."""

import json
import math
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query
from fastapi.responses import Response

from rtmci.clinic.check import check, mend
from rtmci.clinic.details import Details
from rtmci.clinic.export import session_rows
from rtmci.clinic.readers import who_can_read
from rtmci.clinic.records import Address, Clinic, Record
from rtmci.publish.rows import table_bytes
from rtmci.web.guard import PageMessage

#: How long the page waits for a first list; what is unread by then comes with the next.
_NEWEST_SECONDS = 0.2
_TABLE_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
VISIT = "/people/{person}/{session}"
Visit = Annotated[Address, Depends()]
ToBin = Annotated[bool, Query(alias="bin")]
PersonId = Annotated[str | None, Query(alias="id")]


class Edit(PageMessage):
    """A form as it was shown, and as it is to be saved."""

    before: Details
    after: Details


class Code(PageMessage):
    """The code to move a session to."""

    code: str


class ShownEntries(PageMessage):
    """The names of the visits or entries that a page showed, so that no other is taken along."""

    shown: list[str] | None = None


class Removal(Code, ShownEntries):
    """A participant's code, typed to confirm, and the visits that were shown."""


def add_routes(router: APIRouter, clinic: Clinic) -> None:
    router.get("/codes/{code}")(clinic.find)

    @router.get("/sessions/{extent}")
    def listed(extent: Literal["newest", "all"]) -> Response:
        found = clinic.sessions(_NEWEST_SECONDS if extent == "newest" else math.inf)
        # FastAPI's own encoding would take longer than reading the folder.
        return Response(json.dumps(found), media_type="application/json")

    @router.get("/export.{ending}")
    def export(ending: Literal["csv", "xlsx"]) -> Response:
        clinic.open()
        rows, problems = session_rows(clinic.root) if clinic.root.is_dir() else ([], [])
        headers = {"Content-Disposition": f'attachment; filename="rtmci-results.{ending}"'}
        headers["X-Problems"] = json.dumps([text[:300] for text in problems[:5]])
        return Response(table_bytes(rows, f".{ending}"), 200, headers, _TABLE_TYPES[ending])

    @router.get("/people/{person}")
    def participant(person: str) -> Record:
        return clinic.participant(person)

    @router.post("/people/{person}/details")
    def person_details(person: str, edit: Edit, known_id: PersonId = None) -> Details:
        return clinic.edit_person(person, edit.before, edit.after, known_id)

    @router.post(f"{VISIT}/details")
    def visit_details(visit: Visit, edit: Edit) -> Details:
        return clinic.edit_visit(visit, edit.before, edit.after)

    @router.post(f"{VISIT}/score")
    def score(visit: Visit) -> Record:
        return clinic.score(visit)

    @router.post(f"{VISIT}/move")
    def move(visit: Visit, to: Code) -> Record:
        return clinic.move(visit, to.code)

    @router.post(f"{VISIT}/remove")
    def remove_visit(visit: Visit, to_bin: ToBin = False) -> Record:
        return clinic.remove_visit(visit, to_bin)

    @router.post("/people/{person}/remove")
    def remove_person(
        person: str, typed: Removal, to_bin: ToBin = False, known_id: PersonId = None
    ) -> Record:
        return clinic.remove_person(person, typed.code, to_bin, known_id, typed.shown)

    router.get("/bin")(clinic.bin)
    router.post("/bin/{entry}/restore")(clinic.restore)

    @router.post("/bin/{entry}/purge")
    def purge(entry: str, page: ShownEntries | None = None) -> Record:
        return clinic.purge(entry, page.shown if page else None)

    @router.get("/check")
    def checked() -> Record:
        clinic.open()
        problems = [problem.to_dict(clinic.root) for problem in check(clinic.records)]
        return {"problems": problems, "readers": who_can_read(clinic.root)}

    @router.post("/check/mend")
    def mended() -> Record:
        done, left = mend(clinic.records, clinic.station)
        return {"mended": len(done), "problems": [problem.to_dict(clinic.root) for problem in left]}
