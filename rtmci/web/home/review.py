"""The routes of the review page."""

from typing import Annotated

from fastapi import APIRouter, Depends

from rtmci.clinic import review
from rtmci.clinic.examining import examine
from rtmci.clinic.records import Clinic, Record
from rtmci.clinic.viewer import View
from rtmci.formats.decisions import Action, Decision
from rtmci.web.guard import PageMessage
from rtmci.web.home.people import VISIT, Visit

_REVIEW = f"{VISIT}/review"


class NewDecision(PageMessage):
    """A stretch in seconds, or an electrode, and what is to become of it."""

    action: Action
    start: float | None = None
    stop: float | None = None
    electrode: str | None = None


class Undo(PageMessage):
    """The id of the decision to take back."""

    decision: str


def add_routes(router: APIRouter, clinic: Clinic) -> None:
    viewers = review.Viewers(clinic)

    @router.post(f"{VISIT}/examine")
    def examined(visit: Visit) -> Record:
        return examine(clinic, visit)

    @router.get(_REVIEW)
    def state(visit: Visit) -> Record:
        return review.review_state(clinic, visit)

    @router.get(f"{_REVIEW}/overview")
    def overview(visit: Visit) -> Record:
        return viewers.overview(visit)

    @router.get(f"{_REVIEW}/page/{{signal}}/{{montage}}/{{high_cut}}/{{start}}")
    def page(visit: Visit, view: Annotated[View, Depends()]) -> Record:
        return viewers.page(visit, view)

    @router.post(f"{_REVIEW}/decide")
    def decide(visit: Visit, new: NewDecision) -> Record:
        return review.decide(clinic, visit, Decision(**new.model_dump()))

    @router.post(f"{_REVIEW}/undo")
    def undo(visit: Visit, which: Undo) -> Record:
        return review.undo(clinic, visit, which.decision)

    @router.post(f"{_REVIEW}/score")
    def score(visit: Visit) -> Record:
        return review.score_again(clinic, visit)
