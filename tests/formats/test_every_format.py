"""What holds whatever the format."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.formats import ReadOptions, from_mne, is_recording, open_recording
from tests.formats import makers
from tests.formats.makers import NAMES, SFREQ, WRITERS, blocks, eeg, gaps, warned, whole

DATA = eeg()
ANNOTATED = [name for name in WRITERS if not name.endswith((".cnt", ".csv"))]
OUR_PARSERS = ["a.edf", "a.bdf", "a.vhdr", "a16.cnt", "a.xdf", "a.csv"]
DATA_FILES = {".vhdr": ".eeg", ".set": ".fdt"}


def samples_file(path):
    return path.with_suffix(DATA_FILES.get(path.suffix, path.suffix))


@pytest.mark.parametrize("name", WRITERS)
def test_the_same_signal_comes_back(name, tmp_path):
    folder = tmp_path / "данные 脳波"
    folder.mkdir()
    path = WRITERS[name](folder / name, DATA)
    for file in list(folder.iterdir()):
        file.rename(folder / f"Ré 1.{file.name.upper()}")
    path = folder / f"Ré 1.{name.upper()}"
    recording = open_recording(path)
    assert [file for file in folder.iterdir() if is_recording(file)] == [path]
    assert (recording.info.name, recording.info.sfreq) == (path.name, SFREQ)
    assert list(recording.info.electrodes) == NAMES
    np.testing.assert_allclose(whole(recording), DATA, atol=0.011)
    pieces = np.hstack([chunk.data for chunk in recording.chunks(0.73)])
    np.testing.assert_array_equal(pieces, whole(recording))
    assert not recording.markers
    assert not recording.info.warnings or name == "a.csv"


@pytest.mark.parametrize("name", ANNOTATED)
def test_eye_states_become_blocks(name, tmp_path):
    notes = [(0.0, 0.0, "Eyes Open"), (3.0, 0.0, "yeux fermés"), (5.0, 0.0, "cough")]
    recording = open_recording(WRITERS[name](tmp_path / name, DATA, notes=notes))
    assert blocks(recording) == [("open", 0, 750), ("closed", 750, 2000)]


@pytest.mark.parametrize("name", [name for name in ANNOTATED if name != "a.xdf"])
def test_bad_spans_and_boundaries_become_gaps(name, tmp_path):
    notes = [(1.0, 0.5, "BAD_movement"), (4.0, 0.0, "boundary")]
    recording = open_recording(WRITERS[name](tmp_path / name, DATA, notes=notes))
    assert gaps(recording) == [(250, 125), (1000, 0)]


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.csv"])
def test_flat_padding_becomes_gaps(name, tmp_path):
    data = eeg(seconds=60)
    data[:, :100], data[:, 13700:13900], data[:, -300:-150], data[:, -150:] = 0, 3, 1, 2
    data[4, 1000:3000] = 0
    recording = open_recording(WRITERS[name](tmp_path / name, data))
    assert gaps(recording) == [(0, 100), (13700, 200), (14700, 300)]


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in ("one.set", "hdf5.set")])
def test_a_cut_file_gives_what_is_whole(name, tmp_path):
    path = WRITERS[name](tmp_path / name, DATA)
    makers.cut(samples_file(path), 0.7)
    recording = open_recording(path)
    assert 1000 <= recording.n_samples <= 1400
    np.testing.assert_allclose(whole(recording), DATA[:, : recording.n_samples], atol=0.011)
    assert "cut off" in warned(recording)


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "two.set", "a_raw.fif", "a.xdf"])
@pytest.mark.parametrize("error", [1e3, 1e-3])
def test_a_unit_wrong_by_a_thousand_is_corrected(name, error, tmp_path):
    recording = open_recording(WRITERS[name](tmp_path / name, DATA * error))
    np.testing.assert_allclose(whole(recording), DATA, atol=0.02)
    assert "--unit" in warned(recording)


@pytest.mark.parametrize("name", ["a.vhdr", "two.set", "a_raw.fif", "a.xdf", "a.csv"])
def test_a_rate_that_is_not_whole(name, tmp_path):
    recording = open_recording(WRITERS[name](tmp_path / name, DATA, sfreq=300.307))
    assert recording.info.sfreq == pytest.approx(300.307, abs=1e-3)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("content", [b"", b"Ada Byron, born 1815\n" * 99, bytes(range(256)) * 20])
def test_other_content_gets_one_message_that_quotes_none_of_it(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RtmciError, match=name) as caught:
        open_recording(tmp_path / name)
    assert "Byron" not in str(caught.value)


@pytest.mark.parametrize("name", OUR_PARSERS)
def test_a_damaged_file_is_read_or_declined_in_little_memory(name, tmp_path):
    path = WRITERS[name](tmp_path / name, DATA[:3, :500], names=NAMES[:3])
    clean = path.read_bytes()
    open_recording(path)
    damage = st.sampled_from([b"\xff\xff\xff\x7f", b"99999999", b"-1", b"\0\0", b"\n", b"nan "])
    places = st.integers(0, min(len(clean), 1200))

    @settings(max_examples=60)
    @given(st.lists(st.tuples(places, damage | st.binary(max_size=4)), max_size=3), st.booleans())
    def check(changes, shorten):
        path.write_bytes(clean)
        for offset, text in changes:
            makers.patch(path, offset, text)
        makers.cut(path, 0.6 if shorten else 1.1)
        tracemalloc.start()
        try:
            recording = open_recording(path)
            shape = recording.read(0, recording.n_samples).shape
            assert shape == (len(recording.info.channels), recording.n_samples)
        except RtmciError as error:
            assert path.stem in str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 20e6

    check()


@pytest.mark.parametrize(
    "name", ["a.edf", "a.bdf", "a.vhdr", "two.set", "hdf5.set", "a_raw.fif", "a16.cnt"]
)
def test_memory_does_not_grow_with_length(name, tmp_path):
    peaks = []
    for repeats in (8, 8, 80):  # the first run pays for imports
        path = WRITERS[name](tmp_path / name, np.tile(DATA, repeats))
        tracemalloc.start()
        assert sum(map(len, open_recording(path).chunks())) == repeats * DATA.shape[1]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_the_common_formats_need_no_mne(tmp_path):
    paths = [str(WRITERS[name](tmp_path / name, DATA)) for name in ("a.edf", "a.bdf", "a.vhdr")]
    code = (
        "import sys; from rtmci.formats import open_recording\n"
        "for path in sys.argv[1:]: open_recording(path)\n"
        "assert not {'mne', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, *paths], check=True)


def test_a_channel_with_no_numbers_is_left_out():
    data = DATA.copy()
    data[2], data[5, 10:20] = np.nan, np.nan
    recording = from_mne(makers.raw_of(data))
    assert list(recording.info.electrodes) == NAMES[:2] + NAMES[3:]
    assert "no numbers: F7" in warned(recording)
    assert np.isnan(whole(recording)).sum() == 10


def test_different_ears_are_reconciled_on_reading(tmp_path):
    left, right, a1, a2 = eeg(4)
    data = np.array([left - a1, right - a2, a2 - a1])
    path = makers.edf(tmp_path / "a.edf", data, ["EEG O1-A1", "EEG O2-A2", "EEG A2-A1"])
    np.testing.assert_allclose(
        whole(open_recording(path)), [left, right] - (a1 + a2) / 2, atol=0.01
    )


def test_a_stated_rate_is_not_overridden(tmp_path):
    recording = open_recording(makers.edf(tmp_path / "a.edf", DATA), ReadOptions(sfreq=500))
    assert recording.info.sfreq == SFREQ
    assert "the one given was not used" in warned(recording)


@pytest.mark.parametrize(
    ("name", "message"),
    [("gone.edf", "does not exist"), ("", "folder"), ("a.pdf", r"\.edf, \.bdf")],
)
def test_what_is_no_recording(name, message, tmp_path):
    (tmp_path / "a.pdf").write_text("%PDF")
    with pytest.raises(RtmciError, match=message):
        open_recording(tmp_path / name)


def test_a_folder_scan_passes_over_tables_and_by_products(tmp_path):
    table = "participant_id,age,mmse\n" + "".join(f"{n},70,28\n" for n in range(500))
    for name in ("labels.csv", "participants.tsv", "._a.edf", "a-epo.fif", "a_raw-1.fif", "b.eeg"):
        (tmp_path / name).write_text(table)
    (tmp_path / "README.txt").write_text("Recorded in 2024.\n")
    assert not any(map(is_recording, tmp_path.iterdir()))
