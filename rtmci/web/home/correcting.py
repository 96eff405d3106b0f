"""The routes that correct a visit."""

from typing import Literal

from fastapi import APIRouter

from rtmci.clinic.correction import Correction, Exponent, correct, correctable
from rtmci.clinic.records import Clinic, Record
from rtmci.web.guard import PageMessage
from rtmci.web.home.people import VISIT, Visit


class Wanted(PageMessage):
    """Only what is to be changed."""

    date: str | None = None
    exponent: Exponent | None = None
    eyes: Literal["closed", "open"] | None = None


def add_routes(router: APIRouter, clinic: Clinic) -> None:
    @router.get(f"{VISIT}/correction")
    def present(visit: Visit) -> Record:
        return correctable(clinic, visit)

    @router.post(f"{VISIT}/correction")
    def corrected(visit: Visit, wanted: Wanted) -> Record:
        return correct(clinic, visit, Correction(**wanted.model_dump()))
