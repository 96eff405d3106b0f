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
    return scorer.verdict(router.blocks.values())
