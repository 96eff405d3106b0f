"""A stored recording, a page at a time, as it was recorded or as the model got it."""

import base64
import math
import tempfile
import threading
import weakref
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array, Kind, Mask
from rtmci.dsp import montages
from rtmci.dsp.montages import Derivation
from rtmci.formats import Recording
from rtmci.models.model import Model
from rtmci.pipeline.usage import PLANNED, Spans, Usage, total, trace_usage

PAGE_SECONDS = 10
#: The filters need this much signal on each side of a page.
_MARGIN_SECONDS = 2
#: No screen shows more samples a second.
_HIGHEST_RATE = 500
#: Other channels that help to tell an artefact from the brain.
_POLYGRAPHY: tuple[Kind, ...] = ("eog", "ecg")


@dataclass(frozen=True)
class View:
    """How to show the page that begins at ``start`` seconds. A ``high_cut`` of 0 is no filter."""

    start: int = 0
    montage: Literal["average", "banana", "recorded"] = "average"
    signal: Literal["cleaned", "raw"] = "cleaned"
    high_cut: int = 70


class _CleanedSignal:
    """The used parts of a recording after cleaning, in a nameless temporary file."""

    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._spans: list[list[int]] = []

    def write(self, start: int, piece: Array) -> None:
        self._file.seek(4 * len(piece) * start)
        self._file.write(piece.T.astype("<f4").tobytes())
        if not self._spans or self._spans[-1][1] != start:
            self._spans.append([start, start])
        self._spans[-1][1] += piece.shape[1]

    def lay_over(self, data: Array, first: int) -> None:
        """Replace what was cleaned of ``data``, whose samples begin at ``first``."""
        for start, stop in self._spans:
            start, stop = max(start, first), min(stop, first + data.shape[1])
            if start < stop:
                with self._lock:
                    self._file.seek(4 * len(data) * start)
                    stored = self._file.read(4 * len(data) * (stop - start))
                samples = np.frombuffer(stored, "<f4").reshape(-1, len(data))
                data[:, start - first : stop - first] = samples.T


class Viewer:
    """Cleans a recording once, as ``model`` does, and then gives any page of it at once."""

    def __init__(self, recording: Recording, model: Model | None) -> None:
        self._recording, self._cleaned = recording, _CleanedSignal()
        info = recording.info
        if not info.rows("eeg") or not recording.n_samples:
            raise RtmciError("This visit has no EEG to show.")
        unused = Usage(recording.seconds, np.empty((0, 2)), {})
        self._usage = usage = trace_usage(recording, model, self._cleaned.write) or unused
        self._rows = {info.channels[row].name: row for row in info.rows("eeg")} | info.electrodes
        self._raw = [info.channels[row].site or info.channels[row].name for row in info.rows("eeg")]
        #: The electrodes of the cleaned signal; none if the model used no signal.
        self._used = list(usage.excerpt.names) if usage.excerpt and usage.reference else []

    def _name(self, site: str) -> str:
        return self._recording.info.channels[self._rows[site]].name

    def overview(self) -> dict[str, Any]:
        """Return what lies where in the recording, in seconds, and how it can be shown."""
        recording, usage = self._recording, self._usage
        left_out = [
            span | {"reason": reason, "planned": reason in PLANNED}
            for reason, spans in usage.left_out.items()
            for span in _listed(spans)
        ]
        blocks = [
            {"start": s.start / recording.info.sfreq, "kind": s.block.kind, "eyes": s.block.eyes}
            for s in recording.timeline.spans
        ]
        return {
            "seconds": recording.seconds,
            "used_seconds": total(usage.used),
            "page_seconds": PAGE_SECONDS,
            "electrodes": [self._name(d.electrodes[0]) for d in montages.referential(self._raw)],
            "has_cleaned": bool(self._used),
            "has_banana": bool(montages.double_banana(self._used or self._raw)),
            "blocks": blocks,
            "breaks": usage.breaks,
            "left_out": sorted(left_out, key=lambda stretch: stretch["start"]),
            "eyes_removed": _listed(usage.eyes_removed),
            "interpolated": {
                self._name(site): _listed(spans) for site, spans in usage.interpolated.items()
            },
            "bursts": [b.to_dict() | {"stop": b.start + b.seconds} for b in usage.bursts],
        }

    def page(self, view: View) -> dict[str, Any]:
        """Return a page's traces, and their ``samples`` in µV as float32 in base64.

        Samples that are missing are NaN. Where the cleaning left signal out, the cleaned view
        shows it with the filters alone.
        """
        recording, info = self._recording, self._recording.info
        if not 0 <= view.start < recording.seconds:
            raise RtmciError(f"The recording has no page at {view.start} s.")
        if view.high_cut < 0:
            raise RtmciError("A filter's frequency cannot be negative.")
        cleaned = view.signal == "cleaned" and bool(self._used)
        sites, others = self._used if cleaned else self._raw, info.rows(*_POLYGRAPHY)
        start, stop = (round(s * info.sfreq) for s in (view.start, view.start + PAGE_SECONDS))
        margin = round(_MARGIN_SECONDS * info.sfreq)
        first, last = max(0, start - margin), min(recording.n_samples, stop + margin)
        data = recording.read(first, last)[[*(self._rows[site] for site in sites), *others]]
        missing, data = _filled(data)
        if view.high_cut or cleaned:
            data = montages.without_drift(data, info.sfreq)
        eeg = data[: len(sites)]
        if cleaned:
            eeg -= self._average(eeg, sites)
            self._cleaned.lay_over(eeg, first)
        if view.montage == "average":
            eeg -= self._average(eeg, sites)
        if view.high_cut:
            data = montages.high_cut(data, info.sfreq, view.high_cut)
        data[missing] = np.nan
        step = math.ceil(info.sfreq / _HIGHEST_RATE)
        shown = data[:, start - first : stop - first : step]
        chosen = montages.double_banana(sites) if view.montage == "banana" else []
        chosen = chosen or montages.referential(sites)
        signals = [_derived(each, dict(zip(sites, shown, strict=False))) for each in chosen]
        traces = [Derivation(tuple(map(self._name, d.electrodes)), d.chain) for d in chosen]
        traces += [Derivation((info.channels[row].name,), -1) for row in others]
        samples = np.vstack([*signals, shown[len(sites) :]]).astype("<f4")
        return {
            "start": view.start,
            "rate": info.sfreq / step,
            "traces": [asdict(trace) for trace in traces],
            "samples": base64.b64encode(samples.tobytes()).decode(),
        }

    def _average(self, eeg: Array, sites: list[str]) -> Array:
        """An electrode that is marked bad would spoil every trace."""
        sound = [not self._recording.info.channels[self._rows[site]].bad for site in sites]
        return np.asarray(eeg[sound].mean(axis=0) if sum(sound) > 1 else 0 * eeg[0])


def _listed(spans: Spans) -> list[dict[str, Any]]:
    return [{"start": start, "stop": stop} for start, stop in spans.round(2).tolist()]


def _filled(data: Array) -> tuple[Mask, Array]:
    """Return where samples are missing, and the signal with 0 there and without its offsets."""
    known = np.ma.masked_invalid(data)
    return np.ma.getmaskarray(known), (known - known.mean(axis=1, keepdims=True)).filled(0.0)


def _derived(trace: Derivation, signals: dict[str, Array]) -> Array:
    first, *second = (signals[site] for site in trace.electrodes)
    return first - second[0] if second else first
