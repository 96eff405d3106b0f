"""Opens an uploaded recording as the page's settings say, and tells what was read and assumed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from rtmci.clinic.details import VISIT_FIELDS
from rtmci.clinic.filing import Filing
from rtmci.core.errors import RtmciError
from rtmci.core.remedies import worded
from rtmci.formats import ReadOptions, Recording, open_recording
from rtmci.formats.recording import channel_names
from rtmci.formats.tables import parse_number
from rtmci.pipeline.pipeline import Pipeline
from rtmci.recording.codes import pseudonym
from rtmci.session.files import ScoringJob

_Text = Annotated[str, Field(max_length=4000)]


class Settings(BaseModel, strict=True, extra="forbid"):
    """What was typed beside a recording; empty where it is left to the file."""

    code: _Text = ""
    date: _Text = ""
    age: _Text = ""
    eyes: Literal["", "closed", "open"] = ""
    unit: Literal["", "uV", "mV", "V", "nV"] = ""
    cap: _Text = ""
    channels: _Text = ""
    sfreq: _Text = ""
    stream: _Text = ""
    sample_bits: Literal["", "16", "32"] = ""
    exclude: _Text = ""

    def options(self) -> ReadOptions:
        rate = parse_number(self.sfreq)
        if self.sfreq.strip() and not (rate and rate > 0):
            raise RtmciError(f"Rate: {self.sfreq!r} is not a number of samples a second.")
        return ReadOptions(
            cap=self.cap or None,
            channels=channel_names(self.channels),
            unit=self.unit or None,
            sfreq=rate,
            stream=self.stream.strip() or None,
            sample_bits=int(self.sample_bits) if self.sample_bits else None,
            exclude=tuple(filter(None, map(str.strip, re.split("[,;]", self.exclude)))),
        )

    def filing(self, file_names: Sequence[str]) -> Filing:
        code, age = pseudonym(self.code), VISIT_FIELDS["age"].checked(self.age)
        day = recording_day(self.date)
        return Filing(code, day.isoformat(), float(age) if age else None, file_names)


def recording_day(text: str) -> date:
    """Return the typed date of a recording, or refuse it."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise RtmciError("Give the date of the recording, which orders the visits.") from None
    if not date(1950, 1, 1) <= day <= date.today() + timedelta(days=1):
        raise RtmciError(f"The recording cannot have been made on {day}. Check its date.")
    return day


def open_upload(path: Path, settings: Settings, models: Sequence[str]) -> ScoringJob:
    recording = open_recording(path, settings.options())
    if recording.info.rows("mag", "grad", "region"):
        raise RtmciError(f"{path.name} holds MEG, which this page does not take.")
    # A model that declines the recording is kept with its reason, which must not name the file.
    recording = replace(recording, info=replace(recording.info, name="The file"))
    return ScoringJob.of(recording, None, models, settings.eyes or None)


def typical_amplitude(recording: Recording) -> float | None:
    """Return the median SD of single seconds of EEG, by which a wrong unit shows."""
    size, rows = round(recording.info.sfreq), recording.info.rows("eeg")
    starts = np.linspace(0, max(0, recording.n_samples - size), 12).astype(int).tolist()
    with np.errstate(all="ignore"):
        spreads = np.hstack([recording.read(at, at + size)[rows].std(axis=1) for at in starts])
    finite = spreads[np.isfinite(spreads)]
    return float(np.median(finite)) if len(finite) else None


def described(job: ScoringJob) -> dict[str, Any]:
    """Return what was read, what was assumed, and why there can be no score, if that is known."""
    recording, info = job.recording, job.recording.info
    refusal = Pipeline(info, job.models).refusal
    return {
        "format": info.identity.get("format"),
        "seconds": recording.seconds,
        "sfreq": info.sfreq,
        "unit": info.identity.get("declared_unit"),
        "amplitude": typical_amplitude(recording),
        "eyes": sorted(set(filter(None, recording.timeline.eyes))),
        "recorded": info.identity.get("recorded"),
        "participant": recording.participant,
        "test_signal": info.test_signal,
        "channels": [vars(channel) for channel in info.channels],
        "model": job.models[0].name if job.models else None,
        "warnings": [worded(found, "page") for found in info.warnings],
        "refusal": refusal and worded(refusal, "page"),
    }
