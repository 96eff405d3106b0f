"""The routes of "Score a recording"."""

from typing import Literal

from fastapi import APIRouter, Request

from rtmci.clinic.records import Record
from rtmci.clinic.upload_settings import Settings
from rtmci.clinic.uploads import MAX_FILE_BYTES, MAX_FILES, Uploads
from rtmci.core.caps import CAPS


def add_routes(router: APIRouter, uploads: Uploads) -> None:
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
    def act(
        number: int, action: Literal["keep", "read", "score", "discard"], settings: Settings
    ) -> Record:
        if action == "discard":
            uploads.discard(number)
        else:
            getattr(uploads, action)(number, settings)
        return waiting()
