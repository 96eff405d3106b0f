"""What the operator's console asks of the records."""

from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import quote

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse, RedirectResponse, Response

from rtmci.clinic.records import Clinic
from rtmci.clinic.returning import near_miss, returning
from rtmci.core.errors import RtmciError
from rtmci.formats.tables import parse_number
from rtmci.recording.dataset import pseudonym


def add_routes(router: APIRouter, clinic: Clinic) -> None:
    @router.get("/returning")
    def earlier_visits(code: str, age: str = "") -> dict[str, str | None]:
        """A wrong code or a damaged folder is left for the form itself to report."""
        with suppress(RtmciError, OSError):
            if person := clinic.find(pseudonym(code))["person"]:
                return returning(clinic.person(person), parse_number(age), datetime.now(UTC))
            return {"note": None, "query": near_miss(clinic.root, pseudonym(code))}
        return {"note": None, "query": None}

    @router.get("/reports/{result_id}")
    def report(result_id: str) -> Response:
        """Lead to a visit's report, under whichever code it now is."""
        for line in clinic.sessions()["sessions"]:
            if line.get("id") == result_id:
                place = quote(f"{line['person']}/{line['session']}")
                return RedirectResponse(f"../people/{place}/report?id={quote(result_id)}")
        return PlainTextResponse("This visit is no longer among the records.", 404)
