"""A stored recording, a page at a time, as it was recorded or as the model got it."""

import base64
import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array, Kind
from rtmci.dsp import montages
from rtmci.dsp.montages import Derivation
from rtmci.pipeline.cleaned import MARGIN_SECONDS, average, filled
from rtmci.pipeline.usage import PLANNED, Spans, Usage, total

PAGE_SECONDS = 10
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


class Viewer:
    """Shows what a model used of a recording, and cleans only the pages that are asked for."""

    def __init__(self, usage: Usage) -> None:
        self._recording, self._usage = usage.recording, usage
        info, signal = usage.recording.info, usage.signal
        self._rows = {info.channels[row].name: row for row in info.rows("eeg")} | info.electrodes
        self._raw = [info.channels[row].site or info.channels[row].name for row in info.rows("eeg")]
        #: The electrodes of the cleaned signal; none if the model used no signal.
        self._used = list(signal.names) if signal.reference and signal.passed.size else []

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
            "bursts": [{**b, "stop": b["start"] + b["seconds"]} for b in usage.bursts],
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
        margin = round(MARGIN_SECONDS * info.sfreq)
        first, last = max(0, start - margin), min(recording.n_samples, stop + margin)
        rows = [self._rows[site] for site in sites]
        missing, data = filled(recording.read(first, last)[[*rows, *others]])
        if view.high_cut or cleaned:
            data = montages.without_drift(data, info.sfreq)
        eeg = data[: len(sites)]
        if cleaned:
            eeg[:] = np.nan_to_num(self._usage.signal.shown(first, last))
        if view.montage == "average":
            eeg -= average(recording, rows, eeg)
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


def _listed(spans: Spans) -> list[dict[str, Any]]:
    return [{"start": start, "stop": stop} for start, stop in spans.round(2).tolist()]


def _derived(trace: Derivation, signals: dict[str, Array]) -> Array:
    first, *second = (signals[site] for site in trace.electrodes)
    return first - second[0] if second else first
