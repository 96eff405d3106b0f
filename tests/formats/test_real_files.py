"""Files as devices saved them, against the figures in their manifest and against MNE."""

import edfio
import mne
import numpy as np
import pytest

from rtmci.core.errors import RtmciError
from rtmci.formats import ReadOptions, is_recording, open_recording
from rtmci.formats.tables import read_table
from tests.formats.makers import WRITERS, edf, gaps, whole

DECLINED = {
    "xdf/clock_resets.xdf": "gives no unit",
    "xdf/minimal.xdf": "10 samples a second",
    "muse/testmusemonitor.csv": "0.98.. samples a second",
}
#: The manifest's amplitude takes in more than the EEG: the same channels are compared here.
WIDER = {"xdf/muselsl2_sub-P002.xdf": ("eeg", "other")}
#: Its figure includes breathing and temperature, which we leave out; MNE checks this one below.
MIXED = "edf/short_psg.edf"
#: A test generator's volts, which are rescaled with a warning.
GENERATED = "edf/test_uneven_samp.edf"


def test_every_file_reads_as_the_manifest_says_or_is_declined(data):
    rows = read_table(data / "files" / "MANIFEST.tsv")
    assert len(rows) > 40
    for row in rows:
        name, path = row["path"], data / "files" / row["path"]
        if not row["rate_hz"]:
            assert not is_recording(path), name
        elif name in DECLINED:
            with pytest.raises(RtmciError, match=DECLINED[name]):
                open_recording(path)
        else:
            recording = open_recording(path)
            assert is_recording(path), name
            assert recording.info.sfreq == pytest.approx(float(row["rate_hz"]), abs=1e-3), name
            assert recording.seconds == pytest.approx(float(row["seconds"]), abs=0.06), name
            if row["median_sd_uv"] and name not in (MIXED, GENERATED):
                spread = np.median(whole(recording, *WIDER.get(name, ())).std(axis=1))
                assert spread == pytest.approx(float(row["median_sd_uv"]), rel=0.06), name


@pytest.mark.parametrize(
    "name",
    [
        MIXED,
        "eegmmidb/S001R02.edf",
        "bdf/test.bdf",
        "brainvision/test.vhdr",
        "brainvision/test_old_layout_latin1_software_filter.vhdr",
        "eeglab/eeglab_data.set",
        "cnt/scan41_short.cnt",
    ],
)
def test_mne_reads_the_same_numbers(data, name):
    path = data / "files" / name
    recording = open_recording(path)
    if path.suffix == ".cnt":
        raw = mne.io.read_raw_cnt(path, data_format="int16", verbose="error")
    else:
        raw = mne.io.read_raw(path, preload=True, verbose="error")
    labels = [channel.label for channel in recording.info.channels if channel.kind == "eeg"]
    np.testing.assert_allclose(whole(recording), raw.get_data(labels) * 1e6, rtol=1e-6, atol=1e-6)


def test_nihon_kohden_agrees_with_the_devices_own_edf(data):
    folder = data / "files" / "nihon_kohden"
    native, exported = (open_recording(folder / f"MB0400FU.{end}") for end in ("EEG", "EDF"))
    assert native.info.electrodes == exported.info.electrodes
    np.testing.assert_allclose(whole(native), whole(exported), atol=0.1)


def test_a_clock_reset_is_a_gap(data):
    import pyxdf

    path = data / "files" / "xdf" / "clock_resets.xdf"
    (stream,), _ = pyxdf.load_xdf(path, [2], synchronize_clocks=False, dejitter_timestamps=False)
    reset = int(np.argmin(np.diff(stream["time_stamps"]))) + 1
    assert (reset, 0) in gaps(open_recording(path, ReadOptions(unit="uV")))


def test_no_cohort_recording_needs_a_correction(data):
    for path in sorted((data / "cohorts").rglob("*.edf"))[::4]:
        recording = open_recording(path)
        assert len(recording.info.electrodes) in (16, 19), path.name
        assert all("flat" in warning for warning in recording.info.warnings), path.name


def test_a_real_signal_scores_the_same_in_every_format(data, call, tmp_path):
    """Also with eyes-open minutes before it, a name in the header, and a bad file in the batch."""
    source = open_recording(next((data / "cohorts" / "kyiv" / "sub-04").rglob("*.edf")))
    signal = whole(source)[:, : 60 * 125]
    options = {"names": source.info.names("eeg"), "sfreq": 125}
    for name, write in WRITERS.items():
        write(tmp_path / name, signal, **options)
    notes = [(0, 60, "eyes open"), (60, 60, "Mrs Byron: eyes closed")]
    patient = edfio.Patient(name="Ada_Byron")
    both = np.hstack([2 * signal[::-1], signal])
    edf(tmp_path / "both.edf", both, notes=notes, patient=patient, **options)
    (tmp_path / "bad.edf").write_text("Ada Byron")
    done = call("score", "bad.edf", "both.edf", *WRITERS, "--json")
    bad, *results = done.records
    assert (done.status, bad["status"], len(results)) == (2, "no_score", len(WRITERS) + 1)
    scores = [result["score"] for result in results]
    assert scores == pytest.approx([float(scores[0])] * len(scores), abs=2e-3)
    assert "Byron" not in done.out + done.err
