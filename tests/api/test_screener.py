"""A stream that the caller reads gets the score of the same samples on disk."""

import mne
import numpy as np
import pytest

import rtmci


@pytest.fixture(scope="module")
def whole(raw):
    return rtmci.score(raw, eyes="closed")


@pytest.mark.parametrize(("size", "scale", "unit"), [(37, 1, None), (5000, 1e-6, "V")])
def test_chunks_of_any_size_give_the_whole_recordings_score(rest, whole, size, scale, unit):
    data, names, sfreq = rest
    heard, updates = [], []
    screener = rtmci.Screener(names, sfreq, eyes="closed", unit=unit, on_update=heard.append)
    for start in range(0, data.shape[1], size):
        updates += screener.push(data[:, start : start + size] * scale)
    assert screener.finish().score == pytest.approx(whole.score, abs=1e-6)
    assert len(updates) > 10
    assert (heard, screener.latest) == (updates, updates[-1])
    with pytest.raises(rtmci.RtmciError, match="finished"):
        screener.push(data)


def test_only_the_marked_rest_counts_less_its_gaps_and_pauses(rest):
    data, names, sfreq = rest
    noise = np.random.default_rng(0).normal(0, 500, (8, 2000))

    def run(between):
        screener = rtmci.Screener(names, sfreq)
        screener.start_block("dmts")
        screener.push(noise)
        screener.start_block("rest", eyes="closed")
        screener.push(data[:, :7000])
        between(screener)
        screener.push(data[:, 7000:])
        screener.end_block()
        screener.push(noise)
        return screener.finish()

    broken = run(lambda s: s.gap())
    skipped = run(lambda s: (s.gap(2000, "cable"), s.push(noise)))
    paused = run(lambda s: (s.mark("pause"), s.push(noise), s.mark("rtmci/resume")))
    assert broken.score is not None
    assert broken.score == skipped.score == paused.score
    assert skipped.gaps == {"cable": 1}


def test_a_buffer_that_is_sent_again_and_again_is_one_gap(rest):
    data, names, sfreq = rest
    screener = rtmci.Screener(names, sfreq)
    for _ in range(12):
        for chunk in np.split(data[:, :2500], 10, axis=1):
            screener.push(chunk)
    result = screener.finish()
    assert (result.score, result.gaps) == (None, {"repeated": 1})


def test_as_a_callback_it_heeds_the_streams_unit_and_lost_time(rest, whole):
    data, names, sfreq = rest
    info = mne.create_info(names, sfreq, "eeg")
    for channel in info["chs"]:
        channel["unit_mul"] = -3
    millivolts, stamps = data.T / 1000, np.arange(data.shape[1]) / sfreq
    screener = rtmci.Screener(info)
    assert screener(millivolts, stamps, info)[0] is millivolts
    assert screener.finish().score == pytest.approx(whole.score, abs=1e-6)
    screener = rtmci.Screener(info)
    screener(millivolts, stamps + 5 * (stamps > 30), info)
    assert screener.finish().gaps == {"lost samples": 1}


def test_what_cannot_be_scored_has_a_reason(rest):
    data, names, sfreq = rest
    assert "0 s" in rtmci.Screener(names, sfreq).finish().reasons[0]
    assert rtmci.Screener(["Fp1", "Fp2"], sfreq).refusal
    for wrong in (data * 1e-6, data * 1e6, data * np.nan):
        screener = rtmci.Screener(names, sfreq)
        assert screener.push(wrong) == []
        assert screener.finish().reasons


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda s: s.push(np.zeros((100, 8))), "Transpose"),
        (lambda s: s.push("O1"), "real numbers"),
        (lambda s: s.start_block("sleep"), "kind"),
        (lambda s: s.start_block(eyes="shut"), "eyes"),
        (lambda s: s.mark("eyes open"), "start_block"),
    ],
)
def test_misuse_is_named(rest, use, words):
    with pytest.raises(rtmci.RtmciError, match=words):
        use(rtmci.Screener(*rest[1:]))
