"""Coherence and wavelet markers against SciPy and PyWavelets, and the ways into them."""

from dataclasses import replace

import mne
import numpy as np
import pytest
import pywt
from scipy import signal

from rtmci.core.caps import CAPS
from rtmci.core.errors import UnsuitableError
from rtmci.core.markers import gap
from rtmci.formats import from_mne, open_recording
from rtmci.formats.visit import with_blocks
from rtmci.meg.regions import REGIONS, scalp_regions
from rtmci.meg.simulation import simulate
from rtmci.methods.wavelet.features import BANDS, METHOD
from rtmci.methods.wavelet.frontend import ADAPTATION
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.extractor import Extractor, extract

UNCLEANED = replace(METHOD.extraction(), cleaning=None)


def recording_of(data, sfreq, names=REGIONS, kind="misc"):
    info = mne.create_info(list(names), sfreq, kind)
    return with_blocks(from_mne(mne.io.RawArray(data, info)))


def noise(rows, sfreq, seconds):
    random = np.random.default_rng(0)
    return random.normal(size=(rows, rows)) @ random.normal(size=(rows, round(seconds * sfreq)))


def by_the_book(epoch):
    found = {}
    for region, course in zip(REGIONS, epoch, strict=True):
        tree = pywt.WaveletPacket(course, "db4", maxlevel=3)
        nodes = [node for level in (1, 2, 3) for node in tree.get_level(level, "freq")]
        for band, node in zip(BANDS, nodes, strict=True):
            found[f"wavelet/{region}/{band}"] = np.std(np.diff(node.data), ddof=1)
    seconds = epoch.reshape(10, 10, 200)
    hz, values = signal.coherence(seconds[:, None], seconds, 200, np.hamming(44), 44, 22, 256)
    table = values[..., (hz >= 0.5) & (hz <= 80)].mean(axis=(2, 3))
    for a, b in zip(*np.triu_indices(10, 1), strict=True):
        found[f"coherence/{REGIONS[a]}-{REGIONS[b]}"] = table[a, b]
    return found | {f"strength/{r}": table[i].sum() - 1 for i, r in enumerate(REGIONS)}


@pytest.mark.parametrize("sfreq", [200, 256, 1000])
def test_values_match_pywavelets_and_scipy(sfreq):
    data, windows = noise(10, sfreq, 20) + 50, []
    recording = recording_of(data[::-1], sfreq, REGIONS[::-1])
    buffer = extract(recording, METHOD.extraction(), lambda _, new: windows.extend(new)).buffer
    band = ((0.1, 100), "bandpass") if sfreq > 200 else (0.1, "highpass")
    sections = signal.butter(4, *band, fs=sfreq, output="sos")
    slow = signal.resample_poly(signal.sosfilt(sections, data - data[:, :1]), 200, sfreq, axis=1)
    assert len(buffer.names) == 140 + 45 + 10
    for ours, epoch in zip(windows, np.split(slow, 2, axis=1), strict=True):
        assert dict(zip(buffer.names, ours, strict=True)) == pytest.approx(by_the_book(epoch), 1e-9)


@pytest.mark.parametrize("hz", [19, 31, 44, 56, 69, 81, 94])
def test_a_band_is_named_for_the_frequencies_that_it_holds(hz):
    tone = np.sin(2 * np.pi * hz * np.arange(2000) / 200)
    markers = extract(recording_of(np.tile(tone, (10, 1)), 200), UNCLEANED).buffer.features()
    low, high = map(float, BANDS[6 + markers[6:14].argmax()].split("-"))
    assert low < hz < high


@pytest.mark.parametrize("sfreq", [200, 300.3074951171875])
def test_three_minutes_give_eighteen_epochs(sfreq):
    recording = recording_of(noise(10, sfreq, 180.01), sfreq)
    assert extract(recording, METHOD.extraction()).buffer.windows == 18


@pytest.fixture(scope="module")
def person():
    return simulate(35, seed=1)


def test_chunk_size_changes_nothing(person):
    recording, found = with_blocks(from_mne(person)), []
    recording = replace(recording, markers=(*recording.markers, gap(3111, "lost", 40)))
    for seconds in (0.052, 1.0, 60.0):
        extractor = Extractor(recording.info, METHOD.extraction())
        router = Router(recording.info, [extractor])
        for chunk in recording.chunks(seconds):
            router.push(chunk)
        router.end()
        assert extractor.buffer.windows == 3
        found.append(extractor.buffer.features())
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-11)


@pytest.mark.parametrize(
    ("rows", "span", "gain", "step", "windows", "said"),
    [
        (3, slice(3000, None), 1, 5e-11, 3, "1 s with a jump"),
        (3, slice(0, 5000), 0, 0, 1, "20 s with a flat sensor"),
        (slice(None), slice(None), 1e-6, 0, 0, "check the unit"),
    ],
)
def test_spoiled_seconds_are_left_out(person, rows, span, gain, step, windows, said):
    data = person.get_data()
    data[rows, span] = data[rows, span] * gain + step
    recording = with_blocks(from_mne(mne.io.RawArray(data, person.info)))
    extractor = extract(recording, METHOD.extraction())
    assert extractor.buffer.windows == windows
    assert said in extractor.frontend.warnings[-1]
    assert extract(recording, UNCLEANED).buffer.windows == 3


def test_scalp_regions_are_the_means_of_their_electrodes():
    sites = CAPS["cap19"].electrodes
    groups = "Fp1 F7 F3,Fp2 F4 F8,T3 T5,T4 T6,P3,P4,O1,O2,C3,C4".split(",")  # noqa: SIM905
    data = 5 * noise(19, 256, 10)
    means = np.array([data[[sites.index(s) for s in g.split()]].mean(axis=0) for g in groups])
    extractor = extract(recording_of(data * 1e-6, 256, sites, "eeg"), UNCLEANED)
    expected = extract(recording_of(means, 256), UNCLEANED).buffer.features()
    np.testing.assert_allclose(extractor.buffer.features(), expected, rtol=1e-9)
    assert extractor.frontend.warnings == [ADAPTATION]
    for cap in ("cap16", "cap30"):
        assert set(scalp_regions(CAPS[cap].electrodes)) - {""} == set(REGIONS)


def test_real_eeg_goes_through_the_cleaning(data):
    path = sorted((data / "cohorts" / "tehran").rglob("*.edf"))[0]
    buffer = extract(with_blocks(open_recording(path), "closed"), METHOD.extraction()).buffer
    assert buffer.windows >= 3
    assert (buffer.features() > 0).all()


@pytest.mark.parametrize(
    ("names", "kind", "sfreq", "said"),
    [
        (CAPS["cap19"].electrodes, "eeg", 128, "200 Hz or more"),
        (CAPS["cap8"].electrodes, "eeg", 250, "none lies over LP, RP"),
        (("1", "2", "3"), "eeg", 250, "no magnetometers"),
    ],
)
def test_what_cannot_give_ten_regions_is_declined(names, kind, sfreq, said):
    recording = recording_of(1e-5 * noise(len(names), sfreq, 1), sfreq, names, kind)
    with pytest.raises(UnsuitableError, match=said):
        extract(recording, METHOD.extraction())


def test_a_model_declines_another_kind_of_signal(person):
    for sources in ("anatomy", "regions", "scalp"):
        extraction = replace(METHOD.extraction(), settings={"sources": sources})
        with pytest.raises(UnsuitableError, match="gives MEG on a sphere"):
            Extractor(from_mne(person).info, extraction)
