"""Simulated scalp signal that tests can change, and the verdict on it."""

from dataclasses import replace
from functools import cache

import numpy as np

from rtmci.dsp.eeg import eeg_frontend
from rtmci.formats.visit import with_blocks
from rtmci.models.catalogue import choose
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.scorer import Scorer
from tests.signals import simulated
from tools.rebuild.changes import Eeg


@cache
def person(seconds=45, cap="cap19", sfreq=128.0, **options):
    return Eeg.of(simulated(seconds, cap, sfreq=sfreq, **options))


def with_rows(eeg, **rows):
    data = eeg.data.copy()
    for site, row in rows.items():
        data[eeg.sites.index(site)] = row
    return replace(eeg, data=data)


def row(eeg, site):
    return eeg.data[eeg.sites.index(site)]


def noise(eeg, size, rows=None, seed=0):
    shape = (rows or len(eeg.sites), eeg.data.shape[1])
    return size * np.random.default_rng(seed).normal(size=shape)


def rms(signal):
    return np.sqrt(np.nanmean(signal**2))


def only(eeg, sites):
    return Eeg(
        np.array([row(eeg, site) for site in sites.split()]), eeg.sfreq, tuple(sites.split())
    )


def line(eeg, hz, size=15, drift=0):
    """Interference with two harmonics and a rough pattern, which rises by ``drift`` Hz."""
    phase = 2 * np.pi * np.cumsum(hz + drift * eeg.times / eeg.times[-1]) / eeg.sfreq
    sizes, shifts = np.random.default_rng(1).normal(size=(2, len(eeg.sites), 1))
    orders = [n for n in (1, 2, 3) if n * hz < 45]
    return size * sizes * sum(np.sin(n * phase + shifts) / n**1.5 for n in orders)


def shaped(data, sfreq, gain):
    """Filtered by a ``gain`` that is a function of the frequency."""
    hz = np.fft.rfftfreq(data.shape[1], 1 / sfreq)
    return np.fft.irfft(np.fft.rfft(data) * gain(hz), data.shape[1])


def drowsy(eeg):
    """With a third of the alpha's amplitude, and nearly twice the theta's."""
    points = [2, 3, 6.5, 8, 13, 15], [1, 1.8, 1.8, 0.33, 0.33, 1]
    return replace(eeg, data=shaped(eeg.data, eeg.sfreq, lambda hz: np.interp(hz, *points)))


def spliced(eeg, other, start, stop):
    """With another signal in its place between two times, in seconds."""
    return replace(
        eeg, data=np.where((eeg.times >= start) & (eeg.times < stop), other.data, eeg.data)
    )


def current(name="slowing-19", **cleaning):
    """A shipped model on today's default cleaning, or on the settings given."""
    model = choose(name)
    return replace(model, extraction=replace(model.extraction, cleaning=cleaning))


def clean(recording, **settings):
    """The cleaned scalp signal with NaN for rejected frames, and the cleaner."""
    info = recording.info
    cleaner = eeg_frontend(info, list(info.electrodes), settings)
    cleaner.begin("rest")
    pieces = (cleaner.push(recording.read(0, recording.n_samples)) + cleaner.end())[:-1]
    gap = np.full((len(cleaner.names), round(info.sfreq)), np.nan)
    return np.hstack([gap if piece is None else piece for piece in pieces]), cleaner


def verdict(signal, model=None, age=None, test_signal=False):
    recording = with_blocks(signal.recording() if isinstance(signal, Eeg) else signal)
    info = replace(recording.info, test_signal=test_signal)
    scorer = Scorer(info, model or choose(None, info), age)
    router = Router(info, [scorer])
    for chunk in recording.chunks():
        router.push(chunk)
    router.end()
    return scorer.verdict(router.timeline.blocks)
