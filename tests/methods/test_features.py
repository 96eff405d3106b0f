"""Each method's features against independent references."""

import itertools
import math

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.spatial.distance import cdist
from statsmodels.regression.linear_model import yule_walker

from rtmci.core.electrodes import REGIONS
from rtmci.core.errors import UnsuitableError
from rtmci.dsp.resampling import Resampler
from rtmci.methods.arpe import features as arpe
from rtmci.methods.brs import features as brs
from rtmci.methods.kerp import features as kerp
from tests.methods.signals import CAP8, CAP19, CAP30, features, noise


def epochs(rest, sfreq, seconds, step):
    size = round(seconds * sfreq)
    starts = (int(k * step * sfreq + 1e-6) for k in range(1000))
    return np.array([rest[:, s : s + size] for s in starts if s + size <= rest.shape[1]])


def band_power(windows, sfreq, bands):
    hz, power = signal.periodogram(windows, sfreq, "boxcar", scaling="spectrum")
    hz = hz.round(6)
    return np.stack([power[..., (a <= hz) & (hz < b)].sum(-1) for a, b in bands], -1)


@pytest.mark.parametrize(
    ("sites", "sfreq", "count"), [(CAP30, 500, 9135), (CAP19, 95, 3591), (CAP8, 125, 588)]
)
def test_relative_power(sites, sfreq, count):
    rests = [noise(len(sites), 90, sfreq, seed) + 300 for seed in (1, 2)]
    buffer, _ = features("kerp", sites, sfreq, rests)
    windows = np.concatenate([epochs(rest, sfreq, 3, 1.5) for rest in rests])
    power = band_power(windows, sfreq, [(low, low + 2) for low in range(2, 44, 2)]).mean(0)
    w = dict(zip(sites, power / power.sum(1, keepdims=True), strict=True))
    expected = {
        f"rp/{a}-{b}/{2 * k + 2}-{2 * k + 4}": (w[a][k] - w[b][k]) / (w[a][k] + w[b][k])
        for a, b in itertools.combinations(sites, 2)
        for k in range(21)
    }
    assert (buffer.windows, len(buffer.names), buffer.names) == (118, count, list(expected))
    np.testing.assert_allclose(buffer.features(), list(expected.values()), atol=1e-11)


def test_kerp_comparators():
    rest = noise(30, 12, 500)
    power = band_power(epochs(rest, 500, 3, 1.5), 500, kerp.BANDS).mean(0)
    share = power / power.sum(1, keepdims=True)
    found = {k: features("kerp", CAP30, 500, [rest], features=k)[0] for k in kerp.SETS}
    assert [len(found[k].names) for k in ("power", "share", "rp5")] == [150, 150, 2175]
    np.testing.assert_allclose(found["power"].features(), power.ravel())
    np.testing.assert_allclose(found["share"].features(), share.ravel())
    first_pair = (share[0] - share[1]) / (share[0] + share[1])
    np.testing.assert_allclose(found["rp5"].features()[:5], first_pair)


@pytest.mark.parametrize(("sites", "sfreq"), [(CAP30, 500), (CAP19, 256), (CAP8, 125)])
def test_between_run_similarity(sites, sfreq):
    rests = [noise(len(sites), 90, sfreq, seed) for seed in (1, 2)]
    buffer, _ = features("brs", sites, sfreq, rests)
    powers = [band_power(epochs(rest, sfreq, 6, 2.4), sfreq, brs.BANDS) for rest in rests]
    expected = {}
    for region, members in REGIONS.items():
        if rows := [sites.index(site) for site in members if site in sites]:
            expected[f"brs/{region}"] = (1 / cdist(*(p[:, rows].mean(1) for p in powers))).mean()
    assert (len(powers[0]), buffer.windows, buffer.names) == (36, 72, list(expected))
    np.testing.assert_allclose(buffer.features(), list(expected.values()))
    np.testing.assert_allclose(buffer.replicates().mean(0), buffer.features(), rtol=0.02)

    maps, _ = features("brs", sites, sfreq, rests, features="electrodes")
    found = dict(zip(maps.names, maps.features(), strict=True))
    assert found["brs/Fp2"] == pytest.approx((1 / cdist(*(p[:, 1] for p in powers))).mean())
    assert found["brs/Fp2/4-8"] == pytest.approx(
        (1 / cdist(*(p[:, 1, 1:2] for p in powers))).mean()
    )


def test_brs_counts_only_as_much_signal_as_its_shorter_rest():
    long, short = noise(8, 90, 125), noise(8, 6, 125, 1)
    assert not features("brs", CAP8, 125, [long])[0].ready
    assert not features("brs", CAP8, 125, [long, long[:, ::-1], short[:, :100]])[0].ready
    assert features("brs", CAP8, 125, [long, short])[0].seconds == 12


def test_brs_comparators_are_of_the_first_rest():
    rest = noise(8, 20, 125)
    buffer, _ = features("brs", CAP8, 125, [rest, noise(8, 20, 125, 1)], features="comparators")
    found = dict(zip(buffer.names, buffer.features(), strict=True))
    windows = epochs(rest, 125, 6, 2.4)
    hz, coherence = signal.coherence(windows[:, 0], windows[:, 1], 125, nperseg=125)
    hz = hz.round(6)
    assert found["coherence/Fp1-Fp2/1-4"] == pytest.approx(
        coherence[:, (hz >= 1) & (hz < 4)].mean()
    )
    assert found["power/C3/8-10"] == pytest.approx(band_power(windows, 125, [(8, 10)])[:, 2].mean())
    dimensions = []
    for x in windows[:, 7]:
        length, reach, n = sum(abs(np.diff(x))), max(abs(x - x[0])), len(x) - 1
        dimensions.append(math.log10(n) / (math.log10(reach / length) + math.log10(n)))
    assert found["katz/O2"] == pytest.approx(np.mean(dimensions))


def slow_arpe(x):
    """One channel at 256 Hz, as docs/methods.md words it."""
    pad = 4352
    levels = pywt.swt(
        np.pad(x, (pad, pad + -len(x) % 256), "symmetric"), "sym9", 8, trim_approx=True
    )
    levels = [level * (index in range(1, 7)) for index, level in enumerate(levels)]
    clean = pywt.iswt(levels, "sym9")[pad : pad + len(x) // 512 * 512]
    for window in clean.reshape(-1, 256, 2).mean(2):
        seen = ["".join(map(str, np.argsort(window[i : i + 3]))) for i in range(254)]
        shares = [seen.count(pattern) / 254 for pattern in arpe.PATTERNS]
        entropy = -sum(p * math.log(p) for p in shares if p) / 2
        yield [*yule_walker(window, 4, method="mle")[0], entropy, *shares]


@pytest.mark.filterwarnings("ignore:yule_walker currently returns")
@pytest.mark.parametrize(("sfreq", "seconds"), [(256, 131), (256, 2), (95, 21), (500, 41)])
def test_arpe_windows(sfreq, seconds):
    rest = noise(19, seconds, sfreq) + 40
    buffer, windows = features("arpe", CAP19, sfreq, [rest], chunk=200)
    expected = list(slow_arpe(signal.resample_poly(rest[3], 256, sfreq)))
    assert (len(buffer.names), buffer.windows) == (209, seconds // 2)
    assert buffer.names[33:39:2] == ["ar/F3/1", "ar/F3/3", "pe/F3"]
    np.testing.assert_allclose(windows[:, 3], expected, atol=1e-8)
    np.testing.assert_allclose(buffer.features()[33:44], np.mean(expected, 0), atol=1e-8)


def test_entropy_and_katz_agree_with_antropy():
    import antropy

    x = noise(1, 2, 128)[0]
    ours = arpe.permutation_entropy(arpe.pattern_frequencies(x))
    assert ours == pytest.approx(antropy.perm_entropy(x, 3) * math.log(2) / 2)
    assert brs.katz(x) == pytest.approx(antropy.katz_fd(x))


def test_a_flat_channel_gives_arpe_zeros_and_not_rounding_noise():
    rest = noise(8, 10, 256)
    rest[0] = 17.3
    _, windows = features("arpe", CAP8, 256, [rest])
    assert (windows[:, 0] == [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0]).all()


@pytest.mark.parametrize("method", ["kerp", "brs", "arpe"])
@pytest.mark.parametrize("chunk", [0.04, 1.37])
def test_chunk_size_changes_nothing(method, chunk):
    rests = [noise(3, 45, 125, seed) for seed in (1, 2)]
    whole, cut = (features(method, CAP8[:3], 125, rests, size) for size in (100, chunk))
    np.testing.assert_allclose(cut[1], whole[1], atol=1e-8)
    np.testing.assert_allclose(cut[0].features(), whole[0].features(), atol=1e-8)


@given(st.sampled_from([95, 128, 250, 300.3075, 2048]), st.lists(st.integers(1, 900), min_size=1))
def test_resampling_in_pieces_is_resample_poly(sfreq, sizes):
    resampler, data = Resampler(sfreq, 200), noise(2, sum(sizes), 1)
    expected = signal.resample_poly(data, resampler.up, resampler.down, axis=1)
    for _ in range(2):
        pieces = [resampler.push(piece) for piece in np.split(data, np.cumsum(sizes)[:-1], axis=1)]
        np.testing.assert_allclose(np.hstack([*pieces, resampler.cut()]), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("method", "sites", "sfreq", "words"),
    [("kerp", ["O1"], 250, "only O1"), ("brs", ["AF3"], 250, "regions"), ("kerp", CAP8, 80, "88")],
)
def test_unsuitable_signals(method, sites, sfreq, words):
    with pytest.raises(UnsuitableError, match=words):
        features(method, sites, sfreq, [noise(len(sites), 10, sfreq)])
