"""Scoring what is on disk: recordings, sessions, and folders of either."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.markers import SESSION_START
from rtmci.core.results import Result
from rtmci.core.signal import Eyes, StreamInfo
from rtmci.formats import Recording, is_recording
from rtmci.formats.visit import with_blocks
from rtmci.models.catalogue import choose
from rtmci.models.model import Model
from rtmci.pipeline.pipeline import Pipeline
from rtmci.recording.dataset import SessionFolder

NO_MODEL = "none"
_NOT_RAW = ("derivatives", "sourcedata", "code", "beh")


def choose_models(specs: Sequence[str | Path], info: StreamInfo | None) -> list[Model]:
    """The models that the user named; the default if they named none, and none for ``none``."""
    if not specs:
        return [choose(None, info)]
    return [choose(spec, info) for spec in specs if spec != NO_MODEL]


def find_recordings(path: Path) -> list[Path]:
    """A file itself, or the recordings anywhere in a folder, in the order of their paths."""
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file()
        and not any(p in _NOT_RAW or p.startswith(".") for p in file.relative_to(path).parts)
        and is_recording(file)
    ]
    if not found:
        raise RtmciError(f"{path} holds no recording. Give a recording, or a session's folder.")
    return found


def one_recording(path: Path) -> Path:
    found = find_recordings(path)
    if len(found) > 1:
        raise RtmciError(f"{path} holds {len(found)} recordings. Name one, such as {found[0]}.")
    return found[0]


@dataclass(frozen=True)
class ScoringJob:
    """A recording with block markers, and how to score it."""

    recording: Recording
    models: list[Model]
    age: float | None = None
    result_id: str | None = None

    @classmethod
    def of(
        cls,
        recording: Recording,
        path: Path | None,
        models: Sequence[str | Path] = (),
        eyes: Eyes | None = None,
        age: float | None = None,
    ) -> "ScoringJob":
        """A session of ours is scored as it was live: same id, age and models, unless told."""
        start = next((m.fields for m in recording.markers if m.label == SESSION_START), {})
        with suppress(KeyError, ValueError):
            age = float(start["age"]) if age is None else age
        folder = SessionFolder.of(path) if path and start else None
        recording = replace(
            recording,
            info=replace(recording.info, name=start.get("source", recording.info.name)),
            participant=start.get("participant", recording.participant),
        )
        chosen = choose_models(models or (folder.models() if folder else ()), recording.info)
        return cls(with_blocks(recording, eyes), chosen, age, None if models else start.get("id"))

    def score(self) -> Result:
        pipeline = Pipeline(
            self.recording.info,
            self.models,
            participant=self.recording.participant,
            age=self.age,
            result_id=self.result_id,
            updates=False,
        )
        for chunk in self.recording.chunks():
            pipeline.push(chunk)
        return pipeline.finish()
