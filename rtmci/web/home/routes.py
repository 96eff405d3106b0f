"""What the home page asks of the ``--out`` folder. All of it lies under the console's token."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Request

from rtmci.clinic.erasure import Holder
from rtmci.clinic.records import Clinic
from rtmci.clinic.uploads import Uploads
from rtmci.core.results import Result
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.identity import HIDDEN, FolderGone, Records, ids_in
from rtmci.training.local.accuracy import Accuracy
from rtmci.web.home import accuracy, console, correcting, people, reporting, review, uploading

_DRAWING = threading.Lock()  # Matplotlib draws on one thread at a time


def _draw(folder: SessionFolder, result: Result) -> str:
    from rtmci.report.writing import session_page

    with _DRAWING:
        return session_page(folder, result)


@contextmanager
def home_routes(
    folder: Records,
    models: Sequence[str],
    station: str | None = None,
    holders: Sequence[Holder] = (),
) -> Iterator[APIRouter]:
    """Give the routes over a data set. Uploads are scored by the ``models`` of ``--model``."""
    clinic = Clinic(folder, models, _draw, station)
    clinic.copies.holders += holders

    def same_folder(request: Request, x_records_folder: Annotated[str, Header()] = "") -> None:
        """Change nothing while the folder is away, or for a page that was drawn from another."""
        if request.method != "GET":
            clinic.records.verify()
        if x_records_folder and x_records_folder not in ids_in(clinic.root / HIDDEN):
            clinic.records.verify()
            raise FolderGone(
                f"The records are now kept in {clinic.root}, and this page shows another folder. "
                "Nothing was changed. Reload the page."
            )

    router = APIRouter(prefix="/console/{token}/api", dependencies=[Depends(same_folder)])
    people.add_routes(router, clinic)
    console.add_routes(router, clinic)
    reporting.add_routes(router, clinic)
    correcting.add_routes(router, clinic)
    review.add_routes(router, clinic)
    with closing(Uploads(clinic)) as uploads, closing(Accuracy(clinic)) as here:
        uploading.add_routes(router, uploads)
        accuracy.add_routes(router, here)
        yield router
