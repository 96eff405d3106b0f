"""Scoring a stream that the caller reads."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtmci.api import options as given
from rtmci.api.inputs import as_samples
from rtmci.api.records import Result
from rtmci.api.scoring import ModelSpec
from rtmci.api.wording import naming_keywords
from rtmci.core import markers
from rtmci.core.errors import RtmciError, listed
from rtmci.core.labels import identify
from rtmci.core.markers import Marker
from rtmci.core.remedies import worded
from rtmci.core.repeats import REPEATED, RepeatFinder, runs
from rtmci.core.results import Update
from rtmci.core.signal import BRAIN_KINDS, VOLTAGE_KINDS, Array, Chunk, Eyes, StreamInfo
from rtmci.core.units import UNITS, microvolts_in, mix, reconcile_references
from rtmci.formats.assemble import FLAT_SECONDS, PADDING
from rtmci.formats.bad_channels import with_bad, with_bads_asked
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.recording import channel_names
from rtmci.pipeline.pipeline import Pipeline
from rtmci.session.files import choose_models

_NAME = "The stream"
#: From MNE's T and T/m to fT and fT/cm, and from its volts to microvolts.
_FROM_SI = {"mag": 1e15, "grad": 1e13} | dict.fromkeys(VOLTAGE_KINDS, 1e6)
#: Headsets send in bursts of up to a second; stamps further apart than this mean lost samples.
_LONGEST_BURST = 1.5
#: Seconds of still signal that may wait to be analysed.
_LONGEST_HOLD = 30.0


class Screener:
    """Scores a stream as it arrives, with the same result as ``score`` on the whole of it.

    Unless blocks are marked, the whole stream is one rest. The screener is also a callback for
    mne-lsl: ``stream.add_callback(screener)``.

    Parameters
    ----------
    channels : list of str, or mne.Info
        The name of each row. Rows such as ECG are recognised and set aside, and the ``bads`` of an
        ``Info`` are interpolated.
    sfreq : float
        The rate in Hz; an ``Info`` has its own.
    eyes : {"closed", "open"}
        The eye state of the rest.
    model : str, path, Model, or a list of these
        As for ``score``. The first gives the updates.
    unit : str, optional
        "uV", "mV", "V" or "nV". Without it, ``push`` takes microvolts and the callback takes the
        unit that the stream declares.
    age, education : float, optional
        In years.
    participant : str, optional
        A code for the result.
    cap : str, optional
        Names channels that are only numbered.
    on_update : callable, optional
        Is given each update; as a callback, on mne-lsl's thread.
    bads : list of str, optional
        Channels to treat as bad.

    Attributes
    ----------
    latest : Update or None
        The newest provisional score.

    Examples
    --------
    >>> screener = rtmci.Screener(channels, 250, eyes="closed")
    >>> for chunk in stream:
    ...     updates = screener.push(chunk)
    >>> result = screener.finish()
    """

    @naming_keywords
    def __init__(
        self,
        channels: Sequence[str] | Any,
        sfreq: float | None = None,
        eyes: Eyes = "closed",
        *,
        model: ModelSpec | Sequence[ModelSpec] = (),
        unit: str | None = None,
        age: float | None = None,
        education: float | None = None,
        participant: str | None = None,
        cap: str | None = None,
        on_update: Callable[[Update], object] | None = None,
        bads: Sequence[str] = (),
    ) -> None:
        self._eyes = given.check_eyes(eyes) or "closed"
        self._microvolts = None if unit is None else microvolts_in(unit)
        if unit is not None and not self._microvolts:
            raise RtmciError(f"unit must be one of {', '.join(UNITS)}, not {unit!r}.")
        self._labels, self._info, self._matrix = _describe(channels, sfreq, cap)
        self._info = with_bads_asked(self._info, given.read_options({"bads": bads}).bads)
        self._pipeline = Pipeline(
            self._info,
            choose_models(given.several(model), self._info, [self._eyes]),
            participant=participant,
            demographics=given.demographics(age, education),
        )
        self._on_update, self._lock = on_update, threading.RLock()
        self._brain = self._info.rows(*BRAIN_KINDS)
        self._repeats, self._repeats_end = RepeatFinder(len(self._brain), self._info.sfreq), -1
        self._waiting: list[Marker] = []
        self._held: Array = np.empty((len(self._labels), 0))
        self._last: Array = np.full((len(self._brain), 1), np.nan)
        self._position, self._blocks, self._stamp = 0, 0, math.inf
        self._result: Result | None = None
        self.latest: Update | None = None

    @property
    def refusal(self) -> str | None:
        """Why no score will come, if the channels or the rate already show that."""
        return worded(self._pipeline.refusal, "python") or None

    def push(self, chunk: Any) -> list[Update]:
        """Take the next samples, (channels, samples), and return an update for each second.

        There are none until the model has enough clean signal, or while it would decline.
        """
        data = as_samples(chunk, "A chunk")
        if len(data) != len(self._labels):
            hint = " Transpose it." * (data.shape[1] == len(self._labels))
            raise RtmciError(
                f"A chunk must have a row for each of the {len(self._labels)} channels, and this "
                f"one has the shape {data.shape}.{hint}"
            )
        factors = np.ones(len(data))
        factors[self._info.rows(*VOLTAGE_KINDS)] = self._microvolts or 1.0
        return self._push(data * factors[:, None])

    def _push(self, data: Array, hold: bool = True) -> list[Update]:
        with self._lock:
            self._check_open()
            if not self._blocks and data.size:
                self.start_block()
            data, padding = self._unpadded(data, hold)
            data = data if self._matrix is None else mix(self._matrix, data)
            times = (self._position + np.arange(data.shape[1])) / self._info.sfreq
            due, self._waiting = (*self._waiting, *padding, *self._repeated(data)), []
            self._position += len(times)
            updates = self._pipeline.push(Chunk(data, times, due))
        for update in updates:
            self.latest = update
            if self._on_update:
                self._on_update(update)
        return updates

    def _unpadded(self, data: Array, hold: bool) -> tuple[Array, list[Marker]]:
        """The samples that are due, and gaps where all channels stand still, as in a file.

        With ``hold``, a still stretch at the end waits until its length is known.
        """
        data, sfreq = np.hstack([self._held, data]), self._info.sfreq
        brain, due, gaps = np.hstack([self._last, data[self._brain]]), data.shape[1], []
        for second, length in runs((brain[:, 1:] == brain[:, :-1]).all(axis=0)):
            start, stop = max(second - 1, 0), second + length
            if hold and stop == due and length < _LONGEST_HOLD * sfreq:
                due = start
            elif length + 1 >= FLAT_SECONDS * sfreq:
                at = self._position + start
                gaps.append(markers.gap(at, PADDING, stop - start, at / sfreq))
        self._held, self._last = data[:, due:], brain[:, due : due + 1]
        return data[:, :due], gaps

    def _repeated(self, data: Array) -> list[Marker]:
        """Gaps over what was sent before, as by a driver that is stuck on its last buffer."""
        gaps = []
        for start, length in runs(self._repeats.find(data[self._brain])) if data.size else ():
            sample = self._position + start
            more = "yes" if sample == self._repeats_end else None
            fields = {"reason": REPEATED, "samples": length, "continued": more}
            gaps.append(markers.marker(markers.GAP, sample / self._info.sfreq, sample, **fields))
            self._repeats_end = sample + length
        return gaps

    def __call__(self, data: Any, timestamps: Any, info: Any) -> tuple[Any, Any]:
        """Take (samples, channels) from mne-lsl, and hand them back unchanged."""
        if list(info["ch_names"]) != self._labels:
            raise RtmciError(
                f"The stream has {listed(info['ch_names'])}, and the screener was made for "
                f"{listed(self._labels)}. Make it from stream.info, after picking channels."
            )
        pairs = zip(self._info.channels, info["chs"], strict=True)
        factors = np.array([_FROM_SI.get(c.kind, 1) * 10.0 ** ch["unit_mul"] for c, ch in pairs])
        if self._microvolts:
            factors[self._info.rows(*VOLTAGE_KINDS)] = self._microvolts
        with self._lock:
            if self._result is None and len(timestamps):
                jumps = np.flatnonzero(np.diff(timestamps, prepend=self._stamp) > _LONGEST_BURST)
                self._stamp = timestamps[-1]
                for index, run in enumerate(np.split(data.T * factors[:, None], jumps, axis=1)):
                    if index:
                        self.gap()
                    self._push(run)
        return data, timestamps

    def start_block(
        self, kind: str = "rest", eyes: Eyes | None = None, name: str | None = None
    ) -> None:
        """End the open block and start a "rest" or a "dmts" at the next sample.

        ``eyes`` defaults to the screener's. A block that takes an earlier one's name replaces it.
        """
        if kind not in ("rest", "dmts"):
            raise RtmciError(f"A block's kind is 'rest' or 'dmts', not {kind!r}.")
        state = (given.check_eyes(eyes) or self._eyes) if kind == "rest" else None
        name = name or f"{kind}{self._blocks + 1}"
        self.mark(markers.BLOCK_START, name=name, kind=kind, eyes=state)

    def end_block(self) -> None:
        """End the open block. Samples are passed over until the next one starts."""
        self.mark(markers.BLOCK_END)

    def gap(self, samples: int = 0, reason: str = "lost samples") -> None:
        """Say that the signal breaks here, and that the next ``samples`` are not to be used."""
        self.mark(markers.GAP, reason=reason, samples=max(0, int(samples)))

    def mark(self, label: str, **fields: object) -> None:
        """Put one of rtmci's markers at the next sample: its text, or its label and fields.

        Examples are ``mark("pause")``, ``mark("resume")`` and ``mark("rtmci/phase phase=delay")``.
        """
        known = label if markers.PREFIX in label else markers.PREFIX + label
        parsed = Marker.parse(known)
        if parsed.label not in _LABELS:
            raise RtmciError(
                f"{label!r} is none of rtmci's markers ({', '.join(_LABELS)}), so it would change "
                "nothing. Use start_block for a new eye state, and gap or pause to omit signal."
            )
        with self._lock:
            self._check_open()
            if self._held.size:
                self._push(self._held[:, :0], hold=False)
            made = markers.marker(parsed.label, self._position / self._info.sfreq, self._position)
            added = {key: str(value) for key, value in fields.items() if value is not None}
            self._waiting.append(replace(made, fields={**parsed.fields, **added}))
            self._blocks += parsed.label in (markers.BLOCK_START, markers.SESSION_START)

    def finish(self) -> Result:
        """End the stream, and return the result."""
        with self._lock:
            if self._result is None:
                if not self._blocks:
                    self.start_block()
                self._push(self._held[:, :0], hold=False)
                self._result = Result._of(self._pipeline.finish("python"))
            return self._result

    def _check_open(self) -> None:
        if self._result is not None:
            raise RtmciError("This screener has finished. Make a new one for the next recording.")


_LABELS = [
    value
    for name, value in vars(markers).items()
    if name.isupper() and isinstance(value, str) and value.isidentifier()
]


def _describe(
    channels: Any, sfreq: float | None, cap: str | None
) -> tuple[list[str], StreamInfo, Array | None]:
    """The labels as given, the stream, and the matrix that brings it to one reference."""
    types, bad = None, ()
    if hasattr(channels, "get_channel_types"):
        info = getattr(channels, "info", channels)
        types, channels, sfreq = info.get_channel_types(), info["ch_names"], sfreq or info["sfreq"]
        bad = info["bads"]
    labels = [
        str(c) for c in (channel_names(channels) or () if isinstance(channels, str) else channels)
    ]
    if sfreq is None:
        raise RtmciError("Give the stream's rate in Hz as sfreq.")
    check_channels(_NAME, len(labels))
    check_rate(_NAME, float(sfreq))
    named, warnings = identify(labels, types, cap=cap)
    named, marked = with_bad(named, bad, _NAME)
    matrix, named, more = reconcile_references(named)
    said = (*warnings, *marked, *more)
    return labels, StreamInfo(_NAME, named, float(sfreq), warnings=said), matrix
