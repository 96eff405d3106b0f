"""The background: its measures, what it must find, and what it must leave alone."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rtmci.core.markers import marker
from rtmci.core.results import Result
from rtmci.dsp.background import HZ
from rtmci.dsp.background_measures import dominant_rhythm
from rtmci.formats import open_recording
from rtmci.pipeline.pipeline import Pipeline
from rtmci.session.files import ScoringJob
from tests.eeg import clean, line, noise, only, person, shaped, spliced, with_rows
from tests.pipeline.test_pipeline import cut_up
from tools.rebuild import changes, findings, slow_waves
from tools.rebuild.findings import Timing
from tools.rebuild.slow_waves import POLYMORPHIC, RHYTHMIC, diffuse, focal

BLAME = {"high_pass", "mild_high_pass", "interference", "lines_removed", "weak_alpha", "unrelated"}


def scored(eeg, *models):
    return ScoringJob.of(eeg.recording(), None, models).score()


def found(result):
    return {(each["code"], each["side"]) for each in result.background["findings"]}


def with_gains(eeg, *points):
    return replace(eeg, data=shaped(eeg.data, eeg.sfreq, lambda hz: np.interp(hz, *points)))


def without_alpha(eeg):
    hz, power = signal.welch(eeg.data, eeg.sfreq, nperseg=512)
    return with_gains(eeg, hz, (power.mean(axis=0) * (hz + 1) / 30) ** -0.5)


def test_the_measures_agree_with_scipy():
    eeg = person()
    background = scored(eeg).background
    hz, density = signal.welch(clean(eeg.recording())[0], eeg.sfreq, nperseg=256)

    def power(low, high, sites):
        rows = [eeg.sites.index(site) for site in sites.split()]
        return density[rows][:, (hz >= low) & (hz < high)].sum(axis=1) / 2

    every, left = " ".join(eeg.sites), "T5 P3 O1"
    behind = every.replace("Fp1 Fp2", "")
    front, back = (
        power(8, 12, s).mean() for s in ("Fp1 Fp2 F7 F3 Fz F4 F8", f"{left} Pz P4 T6 O2")
    )
    (o1, o2), occipital = power(4, 13, "O1 O2"), power(1, 25, "O1 O2").mean()
    wanted = {
        "amplitude": np.median(power(2, 25, every)) ** 0.5,
        "gradient": front / (front + back),
        "slow_share": power(2, 8, behind).sum() / power(2, 25, behind).sum(),
        "theta_alpha_ratio": power(4, 8, behind).sum() / power(8, 13, behind).sum(),
        "absolute.beta.left_temporal": power(13, 25, "T3 T5").mean(),
        "relative.delta.occipital": power(1, 4, "O1 O2").mean() / occipital,
        "asymmetry.O1-O2": (o2 - o1) / (o2 + o1),
    }
    assert {name: background["measures"][name] for name in wanted} == pytest.approx(wanted, 0.01)
    assert background["power"]["theta"] == pytest.approx(power(4, 8, every), rel=0.01)
    peak = hz[np.argmax([power(each, each + 0.5, left).sum() * each for each in hz])]
    assert background["measures"]["rhythm_left"] == pytest.approx(peak, abs=0.25)
    assert (background["findings"], background["sites"]) == ([], list(eeg.sites))
    assert background["ranges"]["amplitude"]["n"] == 29


@pytest.mark.parametrize(
    ("peaks", "rhythm"),
    [({9.3: 10}, 9.3), ({5.2: 10}, 5.2), ({5: 10, 10: 5}, 10), ({5: 12, 10: 5}, 5), ({9: 2}, None)],
)
def test_the_rhythm_is_the_highest_clear_peak_and_rather_alpha(peaks, rhythm):
    db = sum(height * np.exp(-((HZ - hz) ** 2)) for hz, height in peaks.items())
    assert dominant_rhythm(10 ** (db / 10) / (HZ + 0.01)) == pytest.approx(rhythm, abs=0.05)


def steady_delta(eeg):
    return eeg.plus(line(eeg, 2.5, size=40))


ABNORMAL = {
    "independent delta": (diffuse(25), "diffuse_slowing", "both"),
    "polymorphic delta": (diffuse(30, POLYMORPHIC, 30), "diffuse_slowing", "both"),
    "rhythmic delta": (diffuse(25, RHYTHMIC, 30), "diffuse_slowing", "both"),
    "delta as steady as a machine": (steady_delta, "diffuse_slowing", "both"),
    "a focus over an eye": (focal("Fp1", 30), "focal_slowing", "left"),
    "a focus at a temple": (focal("T4", 25, POLYMORPHIC), "focal_slowing", "right"),
    "a focus at the vertex": (focal("Cz", 25), "focal_slowing", "midline"),
    "a slow rhythm": (findings.slower_rhythm(Timing(), 3.5), "slow_posterior_rhythm", "both"),
}


@pytest.mark.parametrize("name", ABNORMAL)
def test_an_abnormal_eeg_needs_reading_and_nothing_else_is_blamed(name):
    change, *wanted = ABNORMAL[name]
    result = scored(change(person()))
    assert result.needs_reading
    assert tuple(wanted) in found(result)
    assert not BLAME & {check["code"] for check in result.checks}
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


@pytest.mark.parametrize(
    ("change", "code", "side"),
    [
        (changes.gain(0.1), "low_voltage", "both"),
        (changes.gain(8), "high_voltage", "both"),
        (without_alpha, "absent_posterior_rhythm", "both"),
        (lambda eeg: with_gains(eeg, [13, 15, 23, 25], [1, 7, 7, 1]), "excess_beta", "both"),
    ],
)
def test_what_may_be_a_variant_is_only_described(change, code, side):
    result = scored(change(person()))
    assert (code, side) in found(result)
    assert not result.needs_reading


@pytest.mark.parametrize(("gain", "wanted"), [(0.7, set()), (0.15, {("asymmetry", "left")})])
def test_a_side_with_half_the_amplitude_is_asymmetric(gain, wanted):
    eeg = changes.reference()(person())
    left = np.array([[site[-1] in "13579"] for site in eeg.sites])
    assert found(scored(replace(eeg, data=np.where(left, gain, 1) * eeg.data))) == wanted


def loose_electrodes(eeg):
    loose = slow_waves.wandering(eeg).data - eeg.data
    return eeg.plus(10 * loose * (np.arange(len(eeg.sites)) % 4 == 0)[:, None])


@pytest.mark.parametrize("cap", ["cap19", "brainbit"])
@pytest.mark.parametrize(
    "change",
    [
        slow_waves.sweat,
        slow_waves.wandering,
        slow_waves.movement(100),
        loose_electrodes,
        lambda eeg: changes.blinks(eeg, (1, 2)),
        lambda eeg: eeg.plus(line(eeg, 5.3)),
        lambda eeg: replace(eeg, data=noise(eeg, 10)),
    ],
)
def test_artefacts_need_no_reading(cap, change):
    assert scored(change(person(45, cap))).needs_reading is False


def test_slowing_is_called_continuous_only_if_it_never_stops():
    eeg = person(90)
    slow = diffuse(60, RHYTHMIC, 40)(eeg)
    (always, *_), (once, *_) = (
        scored(each).background["findings"] for each in (slow, spliced(eeg, slow, 50, 71))
    )
    assert always["text"] == "Continuous diffuse slowing, mainly delta."
    assert once["text"] == "Frequent diffuse slowing, mainly delta, in 22% of the rest."
    assert once["start"] in (50, 60)


def test_the_background_depends_on_neither_the_model_nor_the_chunks():
    eeg = focal("T3", 25)(person())
    recording = ScoringJob.of(eeg.recording(), None, ()).recording
    pipeline = Pipeline(recording.info, [])
    for chunk in cut_up(recording, [37, 1000]):
        pipeline.push(chunk)
    others = [scored(eeg, name).background for name in ("slowing", "slowing-4", "slowing-open")]
    assert others == [pipeline.finish().background] * 3
    assert others[0]["findings"][0]["sites"][0] == "T3"


def test_a_repeated_rest_replaces_the_first():
    eeg = spliced(person(90), diffuse(40)(person(90)), 0, 45)
    rests = [
        marker("block_start", sample=at * 128, name="rest", kind="rest", eyes="closed")
        for at in (0, 45)
    ]
    result = ScoringJob.of(replace(eeg.recording(), markers=tuple(rests)), None, ()).score()
    assert (result.needs_reading, result.background["seconds"]) == (False, 44)


def test_a_cap_that_no_model_takes_is_described_and_says_what_it_cannot_see():
    result = scored(only(diffuse(40)(person()), "Fp1 Fp2 T3 T4"))
    assert (result.score, result.needs_reading) == (None, True)
    assert not {"rhythm_left", "gradient"} & set(result.background["measures"])
    assert "only marked slowing" in result.background["unseen"][0]


def test_what_the_cleaning_rejects_is_still_described():
    dead = dict.fromkeys(("Fp1", "Fz", "C3", "T4", "P3", "T6"), 0)
    result = scored(with_rows(diffuse(25)(person()), **dead))
    assert result.clean_seconds == 0
    assert ("diffuse_slowing", "both") in found(result)
    assert (result.reason_codes, result.needs_reading) == (["bad_electrodes"], True)


@pytest.mark.parametrize(("cap", "electrodes"), [("cap30", 19), ("epoc", 10), ("muse", None)])
def test_the_ranges_are_those_of_the_most_alike_cap(cap, electrodes):
    who = scored(person(12, cap)).background["healthy"]
    assert f"on {electrodes} electrodes" in who if electrodes else who is None


def test_too_little_signal_is_not_described():
    result = scored(person().part(0, 0.2))
    assert (result.needs_reading, result.background["measures"]) == (False, {})
    assert "not described" in result.background["unseen"][0]


def test_real_abnormal_recordings_need_reading(data):
    paths = sorted((data / "abnormal").glob("*.edf"))
    results = [ScoringJob.of(open_recording(path), path, ()).score() for path in paths]
    read = [result for result in results if result.needs_reading]
    assert (len(results), len(read)) == (10, 9)
    assert not BLAME & {check["code"] for result in read for check in result.checks}
