"""How far scattered loss moves a score once it is bridged: ``python -m tools.measure_loss DIR``.

Takes the first recordings of each cohort in DIR, and loses samples at random from two minutes.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.assemble import assemble
from rtmci.formats.contents import Contents
from rtmci.formats.losses import with_timing
from rtmci.formats.recording import Recording
from rtmci.session.files import ScoringJob, find_recordings

SHARES = (0.01, 0.05, 0.09)
EACH, SECONDS = 6, 120


def score(recording: Recording, share: float, rng: np.random.Generator) -> float | None:
    info, rows = recording.info, list(recording.info.electrodes.values())
    data = recording.read(0, min(recording.n_samples, round(SECONDS * info.sfreq)))[rows]
    kept = np.flatnonzero(rng.random(data.shape[1]) >= share)
    data = data[:, kept]
    found = Contents(
        format="array",
        labels=list(info.electrodes),
        units=["uV"] * len(rows),
        sfreq=info.sfreq,
        n_samples=len(kept),
        read=lambda start, stop: data[:, start:stop],
    )
    found = with_timing(found, info.name, None, kept.astype(float) % 256, asked=False)
    mended = replace(assemble(found, None, ReadOptions()), eyes="closed")
    return ScoringJob.of(mended, None, []).score().score


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    changes: dict[float, list[float]] = {share: [] for share in SHARES}
    for cohort in sorted(path for path in folder.iterdir() if path.is_dir()):
        for path in find_recordings(cohort)[:EACH]:
            recording = open_recording(path)
            if (whole := score(recording, 0.0, rng)) is None:
                continue
            for share, found in changes.items():
                lossy = score(recording, share, rng)
                found.append(np.nan if lossy is None else abs(lossy - whole))
    for share, found in changes.items():
        print(
            f"{share:.0%} lost: {np.isfinite(found).sum()} of {len(found)} scored; the score moved "
            f"by {np.nanmedian(found):.4f} (median), at most {np.nanmax(found):.4f}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
