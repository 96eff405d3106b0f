"""Scoring what is on disk: recordings, sessions, and folders of either."""

import uuid
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtmci.core.demographics import UNKNOWN, Demographics
from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, stated
from rtmci.core.markers import SESSION_START
from rtmci.core.remedies import Door, worded
from rtmci.core.results import Result
from rtmci.core.signal import Eyes, StreamInfo
from rtmci.formats import Recording, is_recording
from rtmci.formats.blocks import with_blocks
from rtmci.formats.unsupported import not_read
from rtmci.models.catalogue import DEFAULT, OPEN, best_version, choose
from rtmci.models.model import Model
from rtmci.pipeline.pipeline import Pipeline
from rtmci.pipeline.trace import Trace
from rtmci.pipeline.usage import Usage, usage_of
from rtmci.recording.dataset import SessionFolder

#: Hears what share of some work is done.
Progress = Callable[[float], None]
NO_MODEL = "none"
_NOT_RAW = ("derivatives", "sourcedata", "code", "beh")


def choose_models(
    specs: Sequence[str | Path | Model], info: StreamInfo | None, eyes: Collection[str | None] = ()
) -> list[Model]:
    """Return the models that the user named, none for ``none``, or else the default.

    That is ``slowing``, and for rests with ``eyes`` open ``slowing-open``: after it, or in its
    place if no rest has the eyes closed.
    """
    if specs:
        return [choose(spec, info) for spec in specs if spec != NO_MODEL]
    if "open" not in eyes:
        return [choose(DEFAULT, info)]
    if "closed" not in eyes:
        return [choose(OPEN, info)]
    second = best_version(OPEN, tuple(info.electrodes)) if info else None
    families = (DEFAULT, OPEN) if second and not second.withheld else (DEFAULT,)
    return [choose(family, info) for family in families]


def find_recordings(path: Path) -> list[Path]:
    """A file itself, or the recordings anywhere in a folder, in the order of their paths."""
    if not path.is_dir() or is_recording(path):
        return [path]
    found = [
        file
        for file in sorted(path.rglob("*"))
        if not any(p in _NOT_RAW or p.startswith(".") for p in file.relative_to(path).parts)
        and is_recording(file)
    ]
    if not found:
        raise not_read(path) or RtmciError(
            f"{path} holds no recording. Give a recording, or a session's folder."
        )
    return found


def one_recording(path: Path) -> Path:
    found = find_recordings(path)
    if len(found) > 1:
        raise RtmciError(f"{path} holds {len(found)} recordings. Name one, such as {found[0]}.")
    return found[0]


def unreadable(name: str, error: Exception, door: Door = "terminal") -> Result:
    """Return what stands for a recording that cannot be read, so that each input has a result."""
    said = stated([Finding("unreadable", worded(error, door))])
    return Result(id=str(uuid.uuid4()), participant=None, status="no_score", source=name, **said)


@dataclass(frozen=True)
class ScoringJob:
    """A recording with block markers, and how to score it."""

    recording: Recording
    models: list[Model]
    demographics: Demographics = UNKNOWN
    result_id: str | None = None

    @classmethod
    def of(
        cls,
        recording: Recording,
        path: Path | None,
        models: Sequence[str | Path | Model] = (),
        eyes: Eyes | None = None,
        demographics: Demographics = UNKNOWN,
    ) -> "ScoringJob":
        """A session of ours is scored as it was live: same id, age and models, unless told."""
        start = next((m.fields for m in recording.markers if m.label == SESSION_START), {})
        demographics = demographics.filled_from(recording.markers)
        folder = SessionFolder.of(path) if path and start else None
        recording = replace(
            recording,
            info=replace(recording.info, name=start.get("source", recording.info.name)),
            participant=start.get("participant", recording.participant),
        )
        recording = with_blocks(recording, eyes)
        specs = models or (folder.models() if folder else ())
        chosen = choose_models(specs, recording.info, recording.timeline.eyes)
        return cls(recording, chosen, demographics, None if models else start.get("id"))

    def score(self, door: Door = "terminal") -> Result:
        return self._run(False, None, door)[0]

    def traced(self, progress: Progress | None = None) -> tuple[Result, Trace]:
        """Return the result, and what the headline model's cleaning decided on the way."""
        return self._run(True, progress)

    def usage(self, trace: Callable[[], Trace] | None = None) -> Usage | None:
        """Return what the headline model uses. Without a way to its ``trace``, it scores anew."""
        model = next(iter(self.models), None)
        return usage_of(self.recording, model, trace or (lambda: self.traced()[1]))

    def _run(
        self, traced: bool, progress: Progress | None, door: Door = "terminal"
    ) -> tuple[Result, Trace]:
        pipeline = Pipeline(
            self.recording.info,
            self.models,
            participant=self.recording.participant,
            demographics=self.demographics,
            result_id=self.result_id,
            updates=False,
            planned=self.recording.timeline.blocks,
            traced=traced,
        )
        for chunk in self.recording.chunks():
            if progress:
                progress(pipeline.router.position / self.recording.n_samples)
            pipeline.push(chunk)
        return pipeline.finish(door), pipeline.trace()
