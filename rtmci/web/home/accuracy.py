"""The routes of "Accuracy here"."""

from typing import Annotated, Literal

from fastapi import APIRouter, Request
from fastapi.responses import Response
from pydantic import Field

from rtmci.clinic.records import Record
from rtmci.training.local.accuracy import Accuracy
from rtmci.web.guard import PageMessage


class Work(PageMessage):
    """What to do, on whom, and the settings of whichever kind of work needs them."""

    kind: Literal["measure", "calibrate", "train", "pack"]
    patients: list[str]
    controls: list[str]
    model: str = ""
    specificity: Annotated[float, Field(ge=0.5, le=0.999)] = 0.9
    cap: Literal["", "cap19", "cap16", "cap8"] = ""


class Name(PageMessage):
    """A model or a pack. With its ``id``, no other that has taken the name is meant."""

    name: str
    id: str | None = None


def _file(content: bytes) -> Response:
    """The page's link gives it its name."""
    return Response(content, 200, {"Content-Disposition": "attachment"}, "application/octet-stream")


def add_routes(router: APIRouter, accuracy: Accuracy) -> None:
    router.get("/accuracy")(accuracy.overview)
    router.get("/accuracy/work")(accuracy.work)

    @router.post("/accuracy/work")
    def start(work: Work) -> Record:
        accuracy.start(**work.model_dump())
        return accuracy.work()

    @router.post("/accuracy/cancel")
    def cancel() -> Record:
        accuracy.cancel()
        return accuracy.work()

    @router.get("/accuracy/pack")
    def own_pack() -> Response:
        return _file(accuracy.own_pack())

    @router.get("/accuracy/models/{name}")
    def model(name: str) -> Response:
        return _file(accuracy.model_copy(name))

    @router.put("/accuracy/packs")
    async def add_pack(name: str, request: Request) -> Record:
        claimed = int(request.headers.get("content-length", 0))
        return {"name": await accuracy.receive_pack(name, claimed, request.stream())}

    @router.post("/accuracy/{action}")
    def act(action: Literal["use_model", "remove_model", "remove_pack"], chosen: Name) -> Record:
        getattr(accuracy, action)(chosen.name, chosen.id)
        return accuracy.overview()
