"""How many healthy people are flagged once a finding, or drowsiness, is added to their rest."""

import numpy as np

from rtmci.formats.blocks import with_blocks
from rtmci.formats.visit import Visit
from rtmci.models.model import Model
from rtmci.report.wording import Rows
from rtmci.training.cases import Reading
from rtmci.training.cohort import Cohort
from rtmci.validation.parallel import run_all
from tools.rebuild.changes import Eeg
from tools.rebuild.findings import (
    DELTA,
    Finding,
    Timing,
    bursts,
    drowsy,
    slower_rhythm,
    weak_left_alpha,
)
from tools.rebuild.streams import Streamed

CONTROLS = 16
#: The threshold is a quantile of these people, so one lies on it, and any change would flag them.
MARGIN = 0.01
ADDED: dict[str, Finding] = {
    "Theta at T3 and T4, 10 µV, 10 s in 20": bursts("T3 T4", 10, Timing(10, 20)),
    "The same, from 45 s on": bursts("T3 T4", 10, Timing(10, 20, 45)),
    "Theta at T3, 25 µV, 4 s in 12": bursts("T3", 25, Timing(4, 12)),
    "The same, from 70 s on": bursts("T3", 25, Timing(4, 12, 70)),
    "Theta at T4, 15 µV, 2 s in 6": bursts("T4", 15, Timing(2, 6)),
    "The same, from 60 s on": bursts("T4", 15, Timing(2, 6, 60)),
    "Delta at Fz, 40 µV, 3 s in 15": bursts("Fz", 40, Timing(3, 15), DELTA, 45),
    "Delta at T5, 30 µV, from 45 s on": bursts("T5", 30, Timing(onset=45), DELTA),
    "Alpha 2.5 Hz slower, 30 s in 60, from 45 s on": slower_rhythm(Timing(30, 60, 45), 2.5),
    "Alpha a third as large on the left, from 45 s on": weak_left_alpha(Timing(onset=45)),
    "Drowsy from 60 s on: alpha fades, theta rises everywhere": drowsy(Timing(onset=60)),
    "Drowsy for 40 s in 80, from 70 s on": drowsy(Timing(40, 80, 70)),
}


def _outcomes(visit: Visit, model: Model) -> list[tuple[float, float]]:
    """The score and the seconds used: as recorded, then with each finding if it is unflagged."""
    eeg, found = Eeg.of(Reading().open(visit)), []
    for add in (lambda eeg: eeg, *ADDED.values()):
        stream = Streamed.of(with_blocks(add(eeg).recording(), "closed"), model.extraction)
        estimate = stream.verdict(model).estimate
        found.append((estimate.score if estimate else np.nan, stream.extractor.buffer.seconds))
        if not found[0][0] < model.threshold - MARGIN:
            return []
    return found


def table(ahepa: Cohort, model: Model) -> Rows:
    """Return a row for each finding, from those of the first controls who are not flagged."""
    controls = [visit for visit in ahepa.visits if visit.label == "C"][:CONTROLS]
    done = run_all(_outcomes, [(visit, model) for visit in controls], "Findings")
    scores, seconds = np.array([each for each in done if each]).T
    rows = [["Added", "Scored", "Flagged", "Median rise of the score", "Signal kept"]]
    for name, score, used in zip(ADDED, scores[1:], seconds[1:], strict=True):
        scored, flagged = np.isfinite(score).sum(), (score >= model.threshold).sum()
        rise, kept = np.nanmedian(score - scores[0]), np.mean(used / seconds[0])
        rows.append([name, f"{scored} of {len(score)}", str(flagged), f"{rise:.2f}", f"{kept:.0%}"])
    return rows
