"""Small recordings and cohorts for the tests of features and training."""

import numpy as np
from scipy.signal import lfilter

from rtmci.core.caps import CAPS
from rtmci.core.extraction import Extraction
from rtmci.core.markers import BLOCK_START, marker
from rtmci.core.signal import Channel, StreamInfo
from rtmci.formats import Recording
from rtmci.formats.visit import Visit
from rtmci.methods.registry import get_method
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.extractor import Extractor
from rtmci.validation.dataset import Case, Dataset

CAP8, CAP19, CAP30 = (CAPS[name].electrodes for name in ("cap8", "cap19", "cap30"))


def noise(channels, seconds, sfreq, seed=0):
    white = np.random.default_rng(seed).normal(size=(channels, round(seconds * sfreq)))
    return lfilter([4.0], [1, -0.9], white)


def features(method, sites, sfreq, rests, chunk=30.0, **settings):
    """The finished buffer and each window's statistic, without cleaning."""
    data = np.hstack(rests)
    starts = np.cumsum([0] + [rest.shape[1] for rest in rests[:-1]]).tolist()
    marks = tuple(marker(BLOCK_START, sample=s, name=s, kind="rest", eyes="open") for s in starts)
    info = StreamInfo("test", tuple(Channel(site, "eeg", site) for site in sites), sfreq)
    windows = []
    extraction = Extraction(method, eyes=None, settings=settings)
    extractor = Extractor(info, extraction, lambda _, values: windows.extend(values))
    router = Router(info, [extractor])
    for piece in Recording(info, data.shape[1], lambda a, b: data[:, a:b], marks).chunks(chunk):
        router.push(piece)
    router.end()
    return extractor.buffer, np.array(windows)


def dataset(x, y, method="kerp", people=None):
    """``x`` is (cases, features), or (cases, windows, features)."""
    people = range(len(y)) if people is None else people
    rows = [np.atleast_2d(each) for each in x]
    cases = [
        Case(Visit(f"v{i}", f"p{person:03}"), own.mean(axis=0), own)
        for i, (person, own) in enumerate(zip(people, rows, strict=True))
    ]
    names = tuple(f"f{i}" for i in range(rows[0].shape[1]))
    return Dataset(
        tuple(cases),
        np.asarray(y, dtype=bool),
        names,
        Extraction(method),
        get_method(method).per_window,
    )


def write_edf(path, data, sites=CAP8, sfreq=128, notes=()):
    import edfio

    signals = [
        edfio.EdfSignal(row, sfreq, label=site, physical_dimension="uV")
        for row, site in zip(data, sites, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path
