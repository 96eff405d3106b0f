"""How far a headset's stand-ins move a score, on recordings that have both them and the sites."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmci.core.caps import HEADSETS
from rtmci.formats import open_recording
from rtmci.formats.blocks import with_blocks
from rtmci.models.catalogue import DEFAULT, best_version, choose
from rtmci.models.model import Model
from rtmci.models.montage import adapted
from rtmci.report.wording import Rows
from tools.rebuild.changes import Eeg
from tools.rebuild.streams import Streamed


def _logit(eeg: Eeg, model: Model) -> float:
    """Whatever the verdict: these recordings last a minute, and half have the eyes open."""
    buffer = Streamed.of(with_blocks(eeg.recording()), model.extraction).extractor.buffer
    decision = model.decide(buffer.features()[None])[0] if buffer.ready else np.nan
    return float(model.calibration[0] * decision + model.calibration[1])


def _against_other_ear(eeg: Eeg) -> Eeg:
    """As a sleep lab records: each side against the other's ear, for which T9 and T10 serve."""
    ears = [eeg.sites.index("T10" if site[-1] in "13579" else "T9") for site in eeg.sites]
    return replace(eeg, data=eeg.data - eeg.data[ears])


def _cells(true: Sequence[float], changed: Sequence[float]) -> list[str]:
    before, after = (1 / (1 + np.exp(-np.array(logits))) for logits in (true, changed))
    moves = np.abs(np.subtract(changed, true))
    return [f"{np.nanmax(np.abs(after - before)):.2f}", f"{np.tanh(np.nanmax(moves) / 2) / 2:.2f}"]


def table(folder: Path) -> Rows:
    """Compare the shipped versions with and without stand-ins on the EDF files of a folder."""
    recordings = [Eeg.of(open_recording(path)) for path in sorted(folder.glob("*.edf"))]
    rows = [["Headset", "Stand-ins", "Largest move", "The same, from a score of 0.5"]]
    for cap in HEADSETS:
        if not (version := best_version(DEFAULT, cap.electrodes)) or version.withheld:
            continue
        model = choose(version.name)
        fitted, true = adapted(model, cap.electrodes), [_logit(eeg, model) for eeg in recordings]
        if stand_ins := fitted.extraction.settings.get("stand_ins"):
            pairs = ", ".join(f"{name} for {site}" for site, name in stand_ins.items())
            rows.append([cap.title, pairs, *_cells(true, [_logit(e, fitted) for e in recordings])])
        if cap.name == "sleep":
            changed = [_logit(_against_other_ear(eeg), model) for eeg in recordings]
            rows.append([cap.title, "each side against the other ear", *_cells(true, changed)])
    return rows
