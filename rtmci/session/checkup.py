"""Listens to a source for a few seconds, and says what would keep a session from a score.

Nothing here names the stream, its computer or the person.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from rtmci.acquisition.live import LiveSource
from rtmci.acquisition.source import Source
from rtmci.core import link, markers
from rtmci.core.errors import listed
from rtmci.core.findings import Finding
from rtmci.core.markers import Marker
from rtmci.core.remedies import REMEDIES, Message, remedy
from rtmci.core.repeats import REPEATED
from rtmci.core.signal import Array, Chunk, StreamInfo
from rtmci.core.units import POSSIBLE, amplitudes
from rtmci.dsp.quality import ADVICE, assess
from rtmci.pipeline.pipeline import Pipeline
from rtmci.session.files import choose_models

Verdict = Literal["ok", "warning", "problem"]
_PULL_SECONDS = 0.02
_BURSTY_SECONDS = 0.2
_CONTACT_SECONDS = 5
#: More bad electrodes than this share cannot be made up for.
_MOST_BAD = 0.25


@dataclass(frozen=True)
class CheckupItem:
    """What was ``found``, with its figures in ``values``. A "problem" would cost the score."""

    name: str
    verdict: Verdict
    found: str
    remedy: str | None = None
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Heard:
    data: Array
    markers: list[Marker]
    waits: Array
    seconds: float


def check_source(source: Source, models: Sequence[str], seconds: float) -> list[CheckupItem]:
    """Listen for ``seconds``, and return the checks on the stream and on the model for it."""
    heard = _listen(source, seconds)
    unnamed = (
        c if c.site else replace(c, name=f"channel {number}", label="")
        for number, c in enumerate(source.info.channels, 1)
    )
    info = replace(source.info, name="The source", channels=tuple(unnamed), warnings=())
    return [
        _rate(source, heard),
        _bursts(source, heard),
        _loss(source, heard),
        _unit(source, heard),
        _electrodes(info, heard),
        *_faults(source, heard),
        _model(info, models),
    ]


def _listen(source: Source, seconds: float) -> _Heard:
    wanted, began = max(1, round(_PULL_SECONDS * source.info.sfreq)), source.now()
    chunks: list[Chunk] = []
    arrivals: list[float] = []
    while not chunks or source.now() < began + seconds:
        chunks.append(source.pull(wanted, 0.1))
        arrivals += [source.now()] * bool(len(chunks[-1]))
    found = [marker for chunk in chunks for marker in chunk.markers]
    data = np.hstack([chunk.data for chunk in chunks])
    return _Heard(data, found, np.diff(arrivals), source.now() - began)


def _rate(source: Source, heard: _Heard) -> CheckupItem:
    stated, timing = source.info.sfreq, source.timing if isinstance(source, LiveSource) else None
    rate = timing.rate if timing else heard.data.shape[1] / heard.seconds
    if not rate:
        return CheckupItem(
            "rate",
            "warning",
            "not measured",
            remedy("Listen for longer with {seconds}.", page="Check again."),
        )
    error, values = abs(rate / stated - 1), {"stated": stated, "measured": round(rate, 2)}
    found = f"{rate:.1f} samples a second; it says {stated:g}"
    if error <= link.RATE_WARNING or source.info.test_signal:
        return CheckupItem("rate", "ok", found, None, values)
    advice = link.wrong_rate(stated, rate, bool(timing and not timing.sees_loss))
    return CheckupItem(
        "rate", "problem" if error > link.RATE_REFUSAL else "warning", found, advice, values
    )


def _bursts(source: Source, heard: _Heard) -> CheckupItem:
    waits = np.sort(heard.waits)  # the wait that a moment typically falls in
    usual = float(waits[np.searchsorted(np.cumsum(waits), waits.sum() / 2)]) if len(waits) else 0.0
    timing = source.timing if isinstance(source, LiveSource) else None
    off = timing.uncertainty if timing else 0.0
    values = {"seconds": round(usual, 3), "off_ms": round(1000 * off)}
    found = f"samples come every {1000 * usual:.0f} ms"
    found += ", and are timed by their arrival" * bool(timing and timing.follows_arrival)
    if off > link.MARKER_SECONDS:
        return CheckupItem("bursts", "warning", found, link.uncertain_timing(off), values)
    advice = (
        "The score is not affected. For smoother traces from an FTDI dongle, such as the Cyton's, "
        "set its port's Latency Timer to 1 ms (on Windows, in Device Manager)."
    )
    return CheckupItem("bursts", "ok", found, advice if usual > _BURSTY_SECONDS else None, values)


def _loss(source: Source, heard: _Heard) -> CheckupItem:
    lost = sum(marker.lost for marker in heard.markers)
    bridged = sum(marker.lost for marker in heard.markers if marker.label == markers.BRIDGED)
    breaks = sum(marker.label == markers.GAP and marker.lost > 0 for marker in heard.markers)
    share = lost / max(1, heard.data.shape[1] + lost - bridged)
    values = {"samples": lost, "bridged": bridged, "share": round(share, 4)}
    found = f"{lost} samples ({share:.1%}) lost, {bridged} of them bridged" if lost else "none"
    if isinstance(source, LiveSource) and not source.timing.sees_loss:
        found += "; without a counter or exact stamps, only long losses show"
    if share > link.LOSS_REFUSAL or breaks > heard.seconds / 3:
        return CheckupItem("loss", "problem", found, f"Radio loss. {link.RADIO_REMEDY}", values)
    if share > link.LOSS_WARNING or breaks:
        return CheckupItem("loss", "warning", found, f"Radio loss. {link.RADIO_REMEDY}", values)
    return CheckupItem("loss", "ok", found, None, values)


def _latest(info: StreamInfo, heard: _Heard) -> Array:
    return heard.data[info.rows("eeg"), -round(_CONTACT_SECONDS * info.sfreq) :]


def _unit(source: Source, heard: _Heard) -> CheckupItem:
    if not source.info.rows("eeg"):
        return CheckupItem("unit", "ok", "there is no EEG to judge it by")
    size = amplitudes(_latest(source.info, heard), source.info.sfreq)[0]
    scaling = source.scaling if isinstance(source, LiveSource) else None
    unit = scaling.unit if scaling else "uV"
    found = f"read as {unit}; the EEG measures {size:.3g} uV RMS"
    values = {"unit": unit, "microvolts": float(f"{size:.3g}")}
    if not POSSIBLE[0] <= size <= POSSIBLE[1]:
        advice = remedy("No scalp gives that. Gel the electrodes; if they are on, give {unit}.")
        return CheckupItem("unit", "problem", found, advice, values)
    if scaling and scaling.warning:
        advice = remedy("The stream states no unit, or another. If this one is wrong, give {unit}.")
        return CheckupItem("unit", "warning", found, advice, values)
    return CheckupItem("unit", "ok", found, None, values)


def _electrodes(info: StreamInfo, heard: _Heard) -> CheckupItem:
    names = info.names("eeg")
    states = assess(_latest(info, heard), info.sfreq, names)
    kinds = [state for state in dict.fromkeys(states.values()) if state != "good"]
    parts = [
        f"{state}: {listed(name for name in names if states[name] == state)}"
        for state in ("good", *kinds)
    ]
    remedies = [ADVICE[state] for state in kinds]
    bad = sum(state not in ("good", "mains", "waiting") for state in states.values())
    verdict: Verdict = "problem" if bad > _MOST_BAD * len(names) else "warning" if kinds else "ok"
    if names and not info.electrodes:
        verdict, remedies = (
            "problem",
            [remedy("Name the channels with {cap} or {channels}."), *remedies],
        )
    elif info.test_signal and kinds:
        verdict = "warning"
    return CheckupItem("electrodes", verdict, "; ".join(parts), Message(*remedies) or None, states)


def _faults(source: Source, heard: _Heard) -> Iterator[CheckupItem]:
    reasons = {marker.fields.get("reason") for marker in heard.markers}
    restart = "Check the headset's battery and connection, and restart it and its program."
    for reason, found in (
        (markers.STALL, "the samples stopped coming"),
        (REPEATED, "the same samples came again"),
        ("not_finite", "some values are not numbers"),
    ):
        if reason in reasons:
            skipped = sum(m.skipped for m in heard.markers if m.fields.get("reason") == reason)
            much = reason == markers.STALL or skipped > heard.data.shape[1] / 5
            yield CheckupItem("signal", "problem" if much else "warning", found, restart)
    others = {
        code: text for code, text in source.alarms.items() if code not in ("rate", "loss", "unit")
    }
    for text in filter(None, [source.defect, *others.values()]):
        fact, name = (text.fact, text.remedy) if isinstance(text, Finding) else (text, None)
        found, _, advice = fact.partition(". ")
        yield CheckupItem(
            "signal", "problem", found.rstrip("."), REMEDIES[name] if name else advice
        )


def _model(info: StreamInfo, specs: Sequence[str]) -> CheckupItem:
    models = choose_models(specs, info)
    if not models:
        return CheckupItem("model", "ok", "none was asked for")
    if refusal := Pipeline(info, models).refusal:
        return CheckupItem("model", "problem", "none can score this source", refusal)
    return CheckupItem("model", "ok", models[0].name, None, {"model": models[0].name})
