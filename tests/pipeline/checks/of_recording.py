"""Cases for the checks of a stream or a file. Real readers and sessions word the sentences."""

import errno
import math
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np

import rtmci
from rtmci.acquisition.replay import ReplaySource
from rtmci.clinic.store import read_session
from rtmci.core import markers
from rtmci.core.markers import gap, marker
from rtmci.core.repeats import REPEATED
from rtmci.core.timeline import Timeline
from rtmci.pipeline.checks.stream import SessionLog
from rtmci.pipeline.pipeline import Pipeline
from rtmci.protocol.spec import Protocol, Rest
from rtmci.recording.dataset import SessionFolder
from rtmci.session.live import LiveSession, Plan
from tests.eeg import only, person, with_rows
from tests.formats import makers
from tests.pipeline.checks.cases import case
from tests.pipeline.checks.of_score import MODEL, rest, scored
from tools.rebuild import changes

EEG = person(8, "cap8")
SAMPLES = 100 * 128


def log_of(*found):
    """The log of a stream of 100 s at 128 Hz."""
    log = SessionLog(rest(4).info)
    for each in (*found, marker(markers.BLOCK_END, sample=SAMPLES)):
        log.notice(each)
    return log


def rate(error):
    return marker(markers.RATE, hz=128 * (1 + error))


def bridged(share):
    return marker(markers.BRIDGED, sample=0, lost=round(share * SAMPLES))


@case("wrong_rate", rate(0.049), rate(0.051))
@case("radio_loss", bridged(0.099), bridged(0.101))
@case("source_fault", marker(markers.CAUSE, text="Odd."), marker(markers.OBJECTION, text="Odd."))
def objections(found):
    return log_of(found).objections()


@case("repeated", gap(0, REPEATED, SAMPLES // 5), gap(0, REPEATED, SAMPLES // 5 + 1))
@case("unsettled", gap(0, "unsettled", SAMPLES // 5), gap(0, "unsettled", SAMPLES // 5 + 1))
def causes(found):
    return log_of(found).causes()


@case("wrong_rate", rate(0.009), rate(0.011))
@case("radio_loss", bridged(0.029), bridged(0.031))
@case("bridged", bridged(0), bridged(1 / SAMPLES))
@case("uneven_timing", *(marker(markers.RATE, hz=128, off_ms=ms) for ms in (20, 21)))
@case("partial", *(marker(markers.SESSION_END, status=end) for end in ("complete", "aborted")))
@case("source_warning", marker(markers.NOTE, text="Odd."), marker(markers.WARNING, text="Odd."))
def warnings(found):
    return log_of(found).warnings({}, Timeline())


@case("breaks", (), (gap(200, markers.DISCONTINUITY),))
def breaks(gaps):
    return scored(replace(rest(4), markers=gaps), MODEL)


def live(eeg=EEG, out=None, seconds=3):
    protocol = Protocol("short", (Rest("rest", "closed", seconds, "", 0, extend_seconds=1),))
    plan = Plan("P1", protocol, [MODEL], 0, out, responder=lambda *_: (None, 0))
    session = LiveSession(ReplaySource(eeg.recording(), math.inf), plan)
    session.start()
    return session


@case("analysis_failed", Pipeline.push, lambda *_: 1 / 0)
def analysis_failed(push):
    with patch.object(Pipeline, "push", push):
        return live().run()


@case("not_saved", None, OSError(errno.ENOSPC, "No space left on device"))
def not_saved(error):
    with patch("rtmci.recording.live.write_json", side_effect=error):
        return live(out=Path("out")).run()


@case("not_scored", "whole", "missing")
@case("unreadable", "whole", "damaged")
def stored(state):
    session = live(out=Path(state))
    session.run()
    folder = SessionFolder(session.folder)
    if state == "missing":
        folder.result.unlink()
    elif state == "damaged":
        folder.result.write_text("{")
    return read_session(folder).result


@case("time_limit", person(40, "cap8"), with_rows(person(40, "cap8"), O1=0, O2=0, C3=0, C4=0))
def time_limit(eeg):
    return live(eeg, seconds=25).run()


@case("low_rate", (changes.resample(50)(EEG), MODEL), (changes.resample(49)(EEG), MODEL))
@case("missing_electrodes", (EEG, MODEL), (only(EEG, "C3 C4 O1"), MODEL))
@case("missing_electrodes", (EEG, "slowing"), (only(EEG, "Fp1 Fp2"), "slowing"))
def montage(given):
    eeg, model = given
    return scored(eeg.recording(), model)


@case("unsuitable", False, True)
def unsuitable(ica):
    extraction = replace(MODEL.extraction, electrodes=MODEL.extraction.electrodes[2:])
    model = replace(MODEL, extraction=replace(extraction, cleaning={"ica": ica}))
    return scored(EEG.recording(), model)


CHAIN = [f"{a}-{b}" for a, b in zip(EEG.sites, np.roll(EEG.sites, 1), strict=True)]
PADDED = np.hstack([EEG.data, np.zeros((8, 512))])


@case("bipolar", {}, {"names": CHAIN})
@case("channel_names", {}, {"names": CHAIN})
@case("eyes_assumed", {}, {"eyes": None})
@case("left_out_noted", {"notes": [(2, 3, "awake")]}, {"notes": [(2, 3, "asleep")]})
@case("notes_not_understood", {"notes": [(2, None, "awake")]}, {"notes": [(2, None, "qzxv")]})
@case(
    "coarse_export",
    *({"data": uv * (person(40, "cap8").data * 3 / uv).round()} for uv in (5.9, 6.1)),
)
@case("outside_rests", {"notes": [(0, None, "EC")]}, {"notes": [(2, None, "EC")]})
@case("not_rest", {"task": "rest"}, {"task": "oddball"})
@case("rest_in_doubt", {"task": "rest"}, {"task": "qzxv"})
@case("notes_unplaced", {"events": '[[1000, "Paused"]]'}, {"events": '[[9000, "Paused"]]'})
@case("cut_off", {}, {"cut": 100})
@case("no_signal", {}, {"data": PADDED})
@case("unit_guessed", {}, {"unit": "V"})
def edf(given):
    made = {"data": EEG.data, "names": EEG.sites, "sfreq": 128} | given
    eyes, cut = made.pop("eyes", "closed"), made.pop("cut", 0)
    path = Path(f"task-{made.pop('task', 'rest')}.edf")
    path.with_suffix(".json").write_text(made.pop("events", ""))
    makers.edf(path, **made)
    path.write_bytes(path.read_bytes()[: -cut or None])
    return rtmci.score(path, model=MODEL, eyes=eyes)


@case("short_epochs", 4, 2)
def epochs(seconds):
    info = mne.create_info(list(EEG.sites), 128, "eeg")
    cut = EEG.data.reshape(8, -1, seconds * 128).swapaxes(0, 1)
    return rtmci.score(mne.EpochsArray(1e-6 * cut, info, verbose=False), model=MODEL)


@case("other_clock", (128, 1.0), (128, 1.6e9))
@case("wrong_rate", (128, 1.0), (64, 1.0))
def xdf(given):
    stated, noted = given
    eeg = person(32, "cap8")
    signal = makers.xdf_stream(1, eeg.data.T, eeg.times, eeg.sites, sfreq=stated)
    notes = makers.xdf_stream(2, ["eyes closed"], [noted], kind="Markers", sfreq=0)
    return rtmci.score(makers.xdf_file(Path("a.xdf"), signal, notes), model=MODEL)
