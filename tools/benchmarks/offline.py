"""Features, the KERP grid and nested validation, beside the usual libraries."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core.electrodes import regions
from rtmci.core.markers import BLOCK_START, marker
from rtmci.core.signal import Array
from rtmci.formats import Recording
from rtmci.formats.visit import with_blocks
from rtmci.methods.brs import features as brs
from rtmci.methods.kerp import features as kerp
from rtmci.methods.kerp.grid import SIGMAS, kerp_grid
from rtmci.methods.registry import get_method
from rtmci.pipeline.extractor import extract
from tools.benchmarks import peers
from tools.benchmarks.common import PEERS, RTMCI, Row, agree, best, output, simulated, write_edf


def _faster(work: str, ours: float, theirs: float, goal: float | None) -> Row:
    numbers = (f"{float(f'{value:.3g}'):,g}" for value in (ours, theirs, theirs / ours))
    measured = "{} s against {} s: {} times faster".format(*numbers)
    return (
        Row(work, measured, f"{goal:g} times", theirs / ours >= goal)
        if goal
        else Row(work, measured)
    )


def _features(recording: Recording, method: str, clean: bool = False) -> Array:
    extraction = replace(get_method(method).extraction(), eyes=None)
    extraction = extraction if clean else replace(extraction, cleaning=None)
    return extract(with_blocks(recording), extraction).buffer.features()


def arpe(folder: Path) -> Iterator[Row]:
    recording = simulated(1800, "cap19", 256)
    data = recording.read(0, recording.n_samples)
    peers.arpe_windows(data[:1, :5120])  # imports and compilation are not timed in process
    ours, found = best(partial(_features, recording, "arpe"), 3)
    theirs, expected = best(partial(peers.arpe_windows, data), 2)
    agree(found, expected.mean(axis=0).ravel(), 1e-6, "arpe")
    yield _faster("`arpe`, 19 channels, 256 Hz, 30 min, in process", ours, theirs, 20)

    path = write_edf(folder / "long.edf", recording)
    words = ("features", path, "--method", "arpe", "--no-clean", "--json")
    ours, text = best(partial(output, *RTMCI, *words), 3)
    theirs, other = best(partial(output, *PEERS, "arpe", path), 2)
    agree(list(json.loads(text)["features"].values()), json.loads(other), 1e-6, "arpe command")
    yield _faster("The same as a whole command", ours, theirs, 5)


def _mne_kerp(rests: list[Any], filtered: bool) -> Array:
    epochs = [peers.mne_band_power(raw, 3, 1.5, kerp.SUBBANDS, filtered) for raw in rests]
    power = np.concatenate(epochs).mean(axis=0)
    share = power / power.sum(axis=1, keepdims=True)
    first, second = np.triu_indices(len(share), 1)
    return np.asarray((share[first] - share[second]) / (share[first] + share[second])).ravel()


def _mne_brs(rests: list[Any], filtered: bool) -> Array:
    before, after = (peers.mne_band_power(raw, 6, 2.4, brs.BANDS, filtered) for raw in rests)
    places = regions(rests[0].ch_names).values()
    steps = (after[None, :, at].mean(axis=2) - before[:, None, at].mean(axis=2) for at in places)
    return np.array([(1 / np.linalg.norm(step, axis=-1)).mean() for step in steps])


def _bare_ffts(halves: list[Array], size: int, step: int) -> None:
    for half in halves:
        np.fft.rfft(np.lib.stride_tricks.sliding_window_view(half, size, axis=1)[:, ::step])


def spectra(folder: Path) -> Iterator[Row]:
    import mne

    mne.set_log_level("error")
    starts = (marker(BLOCK_START, sample=n, name=n, kind="rest", eyes="open") for n in (0, 45_000))
    recording = replace(simulated(180, "cap30", 500), markers=tuple(starts))
    halves = np.hsplit(recording.read(0, recording.n_samples), 2)
    info = mne.create_info(recording.info.names("eeg"), 500, "eeg")
    rests = [mne.io.RawArray(half * 1e-6, info) for half in halves]
    for method, peer, size, step in (("kerp", _mne_kerp, 1500, 750), ("brs", _mne_brs, 3000, 1200)):
        ours, found = best(partial(_features, recording, method), 9)
        agree(found, peer(rests, False), 1e-8, method)
        theirs, _ = best(partial(peer, rests, True), 5)
        unfiltered, _ = best(partial(peer, rests, False), 5)
        bare, _ = best(partial(_bare_ffts, halves, size, step), 9)
        cleaned, _ = best(partial(_features, recording, method, clean=True), 9)
        work = f"`{method}`, 30 channels, 500 Hz, two rests"
        yield _faster(f"{work}, `--no-clean`, beside MNE", ours, theirs, 3)
        yield _faster("The same beside MNE without its filter", ours, unfiltered, None)
        yield Row(
            "The same beside the bare FFTs",
            f"{ours / bare:.2g} times as long",
            "4 at most",
            ours / bare <= 4,
        )
        yield _faster("The same with all of our cleaning, beside MNE", cleaned, theirs, 3)


def grid(folder: Path) -> Iterator[Row]:
    from sklearn.decomposition import KernelPCA
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.model_selection import GridSearchCV, LeaveOneOut
    from sklearn.pipeline import Pipeline

    rng, labels = np.random.default_rng(0), np.arange(51) < 24
    features = rng.normal(size=(51, 7)) + 0.5 * labels[:, None]
    ours, decisions = best(partial(kerp_grid, features, labels), 3)
    total = decisions.shape[0] * decisions.shape[1]
    # At the smallest sigmas the kernel is nearly the identity, whose axes are arbitrary.
    usable = np.flatnonzero(np.asarray(SIGMAS) >= 1)
    points = [(int(rng.choice(usable)), int(rng.integers(20))) for _ in range(40)]
    search = GridSearchCV(
        Pipeline([("pca", KernelPCA(kernel="rbf")), ("lda", LinearDiscriminantAnalysis())]),
        [{"pca__gamma": [0.5 / SIGMAS[s] ** 2], "pca__n_components": [d + 1]} for s, d in points],
        cv=LeaveOneOut(),
        refit=False,
    )
    sampled, _ = best(partial(search.fit, features, labels), 1)
    right = np.column_stack([search.cv_results_[f"split{n}_test_score"] for n in range(51)])
    agree([(decisions[point] > 0) == labels for point in points], right, 0, "grid")
    work = f"KERP grid, {total:,} points, 51 people; `GridSearchCV` timed on {len(points)} points"
    yield _faster(work, ours, sampled * total / len(points), 50)


def nested(cohort: Path | None) -> Iterator[Row]:
    work = "Nested `kerp` evaluation of `ahepa`, nothing cached"
    if not cohort:
        yield Row(work, "not run: give --ahepa")
        return
    began = time.perf_counter()
    output(
        *RTMCI,
        "evaluate",
        cohort,
        "--method",
        "kerp",
        "--positive",
        "A",
        "--negative",
        "C",
        "--json",
    )
    seconds = time.perf_counter() - began
    yield Row(work, f"{seconds:.0f} s", "under 300 s", seconds < 300)
