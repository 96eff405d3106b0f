"""Features and the KERP grid, beside the usual libraries."""

import json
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
from rtmci.formats.blocks import with_blocks
from rtmci.methods.brs import features as brs
from rtmci.methods.kerp import features as kerp
from rtmci.methods.kerp.grid import COMPONENTS, SIGMAS, kerp_grid
from rtmci.methods.registry import get_method
from rtmci.pipeline.extractor import extract
from tools.benchmarks import peers
from tools.benchmarks.common import (
    PEERS,
    RTMCI,
    Row,
    agree,
    best,
    faster,
    output,
    simulated,
    write_edf,
)


def _features(recording: Recording, method: str, clean: bool = False) -> Array:
    extraction = replace(get_method(method).extraction(), eyes=None)
    extraction = extraction if clean else replace(extraction, cleaning=None)
    return extract(with_blocks(recording), extraction).buffer.features()


def arpe(folder: Path) -> Iterator[Row]:
    recording = simulated(600, "cap19", 256)
    data = recording.read(0, recording.n_samples)
    peers.arpe_windows(data[:1, :5120])  # imports and compilation are not timed in process
    ours, found = best(partial(_features, recording, "arpe"), 3)
    theirs, expected = best(partial(peers.arpe_windows, data), 1)
    agree(found, expected.mean(axis=0).ravel(), 1e-6, "arpe")
    beside = "PyWavelets, statsmodels and antropy, window by window"
    yield faster("`arpe` features: 19 channels, 256 Hz, 10 min", beside, ours, theirs, 20)

    path = write_edf(folder / "long.edf", recording)
    words = ("features", path, "--method", "arpe", "--no-clean", "--json")
    ours, text = best(partial(output, *RTMCI, *words), 3)
    theirs, other = best(partial(output, *PEERS, "arpe", path), 1)
    agree(list(json.loads(text)["features"].values()), json.loads(other), 1e-6, "arpe command")
    yield faster("The same as a whole command", "the same", ours, theirs, 5)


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


def spectra(folder: Path) -> Iterator[Row]:
    import mne

    mne.set_log_level("error")
    starts = (marker(BLOCK_START, sample=n, name=n, kind="rest", eyes="open") for n in (0, 45_000))
    recording = replace(simulated(180, "cap30", 500), markers=tuple(starts))
    halves = np.hsplit(recording.read(0, recording.n_samples), 2)
    info = mne.create_info(recording.info.names("eeg"), 500, "eeg")
    rests = [mne.io.RawArray(half * 1e-6, info) for half in halves]
    unclean = []
    for method, peer in (("kerp", _mne_kerp), ("brs", _mne_brs)):
        ours, _ = best(partial(_features, recording, method, clean=True), 5)
        theirs, _ = best(partial(peer, rests, True), 3)
        work = f"`{method}` features with all cleaning: 30 channels, 500 Hz, two rests"
        yield faster(work, "MNE: filter, epochs, PSD", ours, theirs, 3)
        ours, found = best(partial(_features, recording, method), 5)
        theirs, expected = best(partial(peer, rests, False), 2)
        agree(found, expected, 1e-8, method)
        unclean.append(faster(f"`{method}` with `--no-clean`", "MNE: epochs, PSD", ours, theirs, 3))
    yield from unclean


def _shared_fit(features: Array, labels: Any, sigma: float) -> Array:
    """Leave-one-out predictions, (components, people), with one kernel PCA for each fold."""
    from sklearn.decomposition import KernelPCA
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    found = np.empty((COMPONENTS, len(labels)), dtype=bool)
    for out in range(len(labels)):
        kept = np.arange(len(labels)) != out
        pca = KernelPCA(COMPONENTS, kernel="rbf", gamma=0.5 / sigma**2).fit(features[kept])
        axes = pca.transform(features)
        for count in range(1, COMPONENTS + 1):
            lda = LinearDiscriminantAnalysis().fit(axes[kept, :count], labels[kept])
            found[count - 1, out] = lda.predict(axes[[out], :count])[0]
    return found


def grid(folder: Path) -> Iterator[Row]:
    rng, labels = np.random.default_rng(0), np.arange(51) < 24
    features = rng.normal(size=(51, 7)) + 0.5 * labels[:, None]
    ours, decisions = best(partial(kerp_grid, features, labels), 3)
    # At the smallest sigmas the kernel is nearly the identity, whose axes are arbitrary.
    tried = rng.choice(np.flatnonzero(np.asarray(SIGMAS) >= 1), 2, replace=False)
    timed = [best(partial(_shared_fit, features, labels, SIGMAS[each]), 1) for each in tried]
    agree(decisions[tried] > 0, [found for _, found in timed], 0, "grid")
    work = f"The KERP grid: {len(SIGMAS) * COMPONENTS:,} points, 51 people, leave-one-out"
    beside = "scikit-learn, with one kernel PCA for all numbers of components"
    yield faster(work, beside, ours, min(seconds for seconds, _ in timed) * len(SIGMAS), 50)
