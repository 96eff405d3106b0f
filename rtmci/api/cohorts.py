"""What Python programs hand over as a cohort: a path, or recordings with their labels."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rtmci.api import options as given
from rtmci.api.inputs import is_path, open_input
from rtmci.core.errors import RtmciError
from rtmci.formats.tables import participant_key
from rtmci.formats.visit import Visit
from rtmci.session.files import one_recording
from rtmci.training.cases import Reading
from rtmci.training.cohort import Cohort, read_cohort

#: For a cohort on disk, and for one in memory.
TABLE, MEMORY = ("label", "participant_column", "task"), ("labels", "participants", "ages")
OPTIONS = (*TABLE, *MEMORY, *given.RESTS, *given.READING, *given.MEG, "jobs", "scheduler")


def label_texts(labels: Any) -> list[str]:
    """One label or several as text; True and False are 1 and 0."""
    texts = (str(label) for label in given.several(labels))
    return [{"True": "1", "False": "0", "None": "", "nan": ""}.get(text, text) for text in texts]


def reading(options: given.Options) -> Reading:
    eyes, rests = given.check_eyes(options.get("eyes")), given.several(options.get("rest"))
    return Reading(given.read_options(options), eyes, rests, given.meg_options(options))


def open_cohort(cohort: Any, values: Sequence[str], options: given.Options) -> Cohort:
    """Read who is in it. ``values`` are the labels that will be asked for."""
    other = MEMORY if is_path(cohort) else TABLE
    if misplaced := [name for name in other if options.get(name) is not None]:
        kind = "in memory" if is_path(cohort) else "on disk"
        raise RtmciError(f"{misplaced[0]}= goes with a cohort {kind}. Leave it out.")
    if is_path(cohort):
        label, people, task = map(options.get, TABLE)
        return read_cohort(cohort, label, values, task, people)
    return _in_memory(cohort, options)


def _in_memory(cohort: Any, options: given.Options) -> Cohort:
    named = isinstance(cohort, Mapping)
    recordings = (
        [] if hasattr(cohort, "ch_names") else given.several(cohort.values() if named else cohort)
    )
    if not recordings:
        raise RtmciError("A cohort is a BIDS folder, a table of files, or a list of recordings.")
    columns = {name: options.get(name) for name in MEMORY}
    if all(isinstance(each, tuple) and len(each) in (2, 3) for each in recordings):
        recordings, *beside = zip(*recordings, strict=False)
        columns |= dict(zip(MEMORY, beside, strict=False))
    names = [str(key) for key in cohort] if named else []
    cells = {
        name: label_texts(
            [values.get(key) for key in cohort] if named and isinstance(values, Mapping) else values
        )
        for name, values in columns.items()
        if values is not None
    }
    for name, values in cells.items():
        if len(values) != len(recordings):
            raise RtmciError(
                f"There are {len(recordings)} recordings, but {len(values)} {name}. Give one each."
            )
    visits = []
    for index, recording in enumerate(recordings):
        row = {name[:-1]: values[index] for name, values in cells.items()}
        name = (
            names[index]
            if named
            else Path(recording).name
            if is_path(recording)
            else f"recording {index + 1}"
        )
        who = participant_key(row.get("participant", "")) or f"#{index}"
        if is_path(recording):
            signal: dict[str, Any] = {"files": (one_recording(Path(recording).absolute()),)}
        else:
            signal = {"recording": open_input(recording, given.read_options(options))[0]}
        visits.append(Visit(name, who, row.get("label", ""), row=row, **signal))
    known = "participants" in cells
    column, people = "label" if "labels" in cells else None, "participants" if known else None
    return Cohort(
        "recordings in memory", None, column, tuple(visits), people=people, people_known=known
    )
