"""Signals saved as text."""

import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.timing import rate_and_breaks
from tests.formats.makers import NAMES, blocks, eeg, gaps, lines_of, save_lines, warned, whole

DATA = eeg(4, seconds=2)
FOUR = NAMES[:4]
EPOCH = 1.7e9


@pytest.fixture
def opened(tmp_path):
    def run(lines, encoding="utf-8", end="\n", **options):
        path = save_lines(tmp_path / "a.csv", lines, encoding, end)
        return open_recording(path, ReadOptions(**options))

    return run


def rows_of(*columns, delimiter=","):
    return [delimiter.join(f"{value:.6f}" for value in row) for row in np.vstack(columns).T]


def assert_clean(recording, data=DATA, sfreq=250):
    assert recording.info.sfreq == sfreq
    np.testing.assert_allclose(whole(recording), data, atol=1e-3)
    assert not gaps(recording)


@settings(max_examples=50)
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["Étude de repos"], ["Export, 3 May", ""], ["# made by a script"]]),
    st.lists(st.integers(0, 500), max_size=3),
    st.sampled_from([str, str.upper, str.lower]),
    st.sampled_from(["{}", '"{}"']),
    st.booleans(),
)
def test_every_dialect_reads_as_the_clean_file(
    opened, encoding, marks, end, title, blanks, case, quoting, trailing
):
    delimiter, decimal = marks
    lines = [
        delimiter.join(
            quoting.format(cell) for cell in case(line).replace(",", "\0").split("\0")
        ).replace(".", decimal)
        + delimiter * trailing
        for line in lines_of(DATA, FOUR)
    ]
    for at in blanks:
        lines.insert(at, delimiter * (at % 2 * 4))
    recording = opened(title + lines, encoding, end)
    assert list(recording.info.electrodes) == FOUR
    assert_clean(recording)


@pytest.mark.parametrize(
    "time",
    [
        {"time": "Time (s)"},
        {"time": "time_ms", "scale": 1e3},
        {"time": "Time", "scale": 1e3},
        {"time": "timestamp", "start": EPOCH},
        {"time": "timestamp", "start": EPOCH, "scale": 1e3},
        {"time": "Zeit [µs]", "scale": 1e6},
        {"time": " "},
    ],
)
def test_the_rate_comes_from_any_time_column(opened, time):
    assert_clean(opened(lines_of(DATA, FOUR, **time)))


def test_no_time_column_needs_a_rate(opened):
    lines = lines_of(DATA, FOUR, time=None)
    with pytest.raises(RtmciError, match=r"no time column.*--sfreq"):
        opened(lines)
    assert_clean(opened(lines, sfreq=250))
    assert_clean(opened(["Sampling rate (Hz): 250", *lines]))


def test_times_that_may_only_count_rows_need_a_rate(opened):
    lines = lines_of(DATA, FOUR, scale=250)
    with pytest.raises(RtmciError, match="--sfreq"):
        opened(lines)
    assert_clean(opened(lines, sfreq=250))


def test_a_rate_that_contradicts_the_times_is_refused(opened):
    with pytest.raises(RtmciError, match="its times give 250"):
        opened(lines_of(DATA, FOUR), sfreq=500)


@pytest.mark.parametrize("header", [[], ["0,1,2,3"], ["1,2,3,4"]])
def test_columns_with_no_names_are_named_by_the_user(opened, header):
    recording = opened(header + rows_of(DATA), sfreq=250, channels=tuple(FOUR))
    assert list(recording.info.electrodes) == FOUR
    assert_clean(recording)


def test_a_line_about_the_person_is_not_taken_for_the_header(opened):
    recording = opened(["Byron,Ada,10-DEC-1915,F", *rows_of(DATA)], sfreq=250)
    assert "Byron" not in repr(recording.info)


def test_an_unnamed_time_or_index_column_is_no_channel(opened):
    assert_clean(opened(rows_of(np.arange(500) / 250, DATA)))
    assert_clean(opened(rows_of(np.arange(500), DATA), sfreq=250))
    for header in (",".join(["", *FOUR]), ",".join(FOUR)):
        assert_clean(opened([header, *rows_of(np.arange(500), DATA)], sfreq=250))


def test_units_in_or_under_the_header(opened):
    above = lines_of(DATA * 1e3, [f"{name} [nV]" for name in FOUR])
    below = lines_of(DATA * 1e3, FOUR)
    below.insert(1, "s,nV,nV,nV,nV")
    for lines in (above, below):
        assert_clean(recording := opened(lines))
        assert not recording.info.warnings


def test_thousands_separators(opened):
    rows = [";".join(f"{value + 4000:,.3f}" for value in row) for row in DATA.T]
    swapped = [row.translate(str.maketrans(",.", ".,")) for row in rows]
    for lines in (rows, swapped):
        assert_clean(opened([";".join(FOUR), *lines], sfreq=250), DATA + 4000)


def test_missing_rows_are_a_gap_and_a_missing_cell_is_nan(opened):
    lines = lines_of(DATA, FOUR)
    lines[10] = lines[10].rpartition(",")[0] + ",NA"
    del lines[301:304]
    recording = opened(lines)
    assert (recording.info.sfreq, gaps(recording)) == (250, [(300, 0)])
    assert np.argwhere(np.isnan(whole(recording))).tolist() == [[3, 9]]


def test_two_files_joined(opened):
    lines = lines_of(DATA, FOUR, time=None) + lines_of(-DATA, FOUR, time=None)
    assert gaps(opened(lines, sfreq=250)) == [(500, 0)]


def test_a_rule_under_the_header_and_a_missing_time(opened):
    lines = lines_of(DATA, FOUR)
    lines[1] = "#N/A," + lines[1].partition(",")[2]
    lines[99] = "," + lines[99].partition(",")[2]
    lines.insert(1, "-,-,-,-,-")
    recording = opened(lines)
    assert recording.info.sfreq == 250
    np.testing.assert_allclose(whole(recording), DATA, atol=1e-3)


@pytest.mark.parametrize("row", ["1.8,1,Byron,3,4", "1.8,1,2", "1.8,1,2,3,4,5"])
@pytest.mark.parametrize("line", [21, 451])
def test_a_faulty_row_is_named(opened, row, line):
    lines = lines_of(DATA, FOUR)
    lines[line - 1] = row
    with pytest.raises(RtmciError, match=f"Line {line} of a.csv") as caught:
        opened(lines)
    assert "Byron" not in str(caught.value)


def test_channels_as_rows_are_declined(opened):
    with pytest.raises(RtmciError, match="transpose"):
        opened(rows_of(eeg(4).T))


def test_a_column_of_eye_states(opened):
    states = ["Condition"] + ["eyes open"] * 200 + ["eyes closed"] * 300
    lines = [f"{line},{state}" for line, state in zip(lines_of(DATA, FOUR), states, strict=True)]
    assert blocks(opened(lines)) == [("open", 0, 200), ("closed", 200, 500)]


class TestDevices:
    def test_emotiv(self, opened):
        names = [f"EEG.{name}" for name in FOUR]
        header = ",".join(["Timestamp", "EEG.Counter", *names, "CQ.Fp1", "POW.Fp1.Alpha"])
        rows = rows_of(EPOCH + np.arange(500) / 128, np.arange(500) % 128, DATA + 4200, DATA[0] * 0)
        rows = [row + ("," if n % 16 else ",0.5") for n, row in enumerate(rows)]
        recording = opened(["title:Ada Byron, sampling rate:eeg_128;mot_32", header, *rows])
        assert_clean(recording, DATA + 4200, 128)
        assert not recording.info.warnings

    def test_emotiv_with_its_labels_in_the_title(self, opened):
        title = f"title:x, sampling:128, subject:Ada, labels:COUNTER {' '.join(FOUR)} CQ_F7, chan:6"
        rows = rows_of(np.arange(500) % 129, DATA + 4200, DATA[0] * 0, delimiter=", ")
        assert_clean(opened([title, *rows]), DATA + 4200, 128)

    def test_mind_monitor_with_event_rows(self, opened):
        names = ["RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10"]
        start = datetime(2024, 5, 3, 23, 59, 55)
        data = eeg(4, seconds=10, sfreq=256) + 800
        times = (start + timedelta(seconds=(n // 12 * 12) / 256) for n in range(2560))
        rows = [f"{t:%F %T.%f},0.3,{row}" for t, row in zip(times, rows_of(data), strict=True)]
        rows.insert(50, f"{start:%F %T.%f},,,,,,/muse/elements/blink")
        recording = opened([",".join(["TimeStamp", "Delta_TP9", *names, "Elements"]), *rows])
        assert list(recording.info.electrodes) == ["TP9", "AF7", "AF8", "TP10"]
        assert_clean(recording, data, 256)

    @pytest.mark.parametrize("decimal", ".,")
    def test_old_openbci_with_a_lost_packet(self, opened, decimal):
        data = eeg(8, seconds=3) + 50_000
        counter = np.delete(np.arange(751), 400) % 256
        rows = rows_of(counter, data, data[:3] * 0, delimiter=", ")
        rows = [f"{row.replace('.', decimal)}, 18:51:16.059" for row in rows]
        top = [
            "%OpenBCI Raw EEG Data",
            "%",
            "%Sample Rate = 250.0 Hz",
            "%First Column = SampleIndex",
        ]
        recording = opened(top + rows, cap="cap8")
        np.testing.assert_allclose(np.delete(whole(recording), 400, axis=1), data, atol=1e-3)
        assert (len(recording.info.electrodes), gaps(recording)) == (8, [])
        assert [(m.sample, m.lost) for m in recording.markers if m.label == "bridged"] == [(400, 1)]

    def brainflow_file(self, path, width, data, sfreq):
        table = np.zeros((width, data.shape[1]))
        table[0], table[1 : len(data) + 1] = np.arange(data.shape[1]) % 256, data
        table[-2] = EPOCH + np.arange(data.shape[1]) // 10 * 10 / sfreq
        with warnings.catch_warnings(action="ignore"):
            from brainflow.data_filter import DataFilter

            DataFilter.write_file(table, str(path), "w")
        return path

    @pytest.mark.parametrize(("width", "count", "sfreq"), [(24, 8, 250), (32, 16, 125)])
    def test_brainflow_does_not_guess_how_an_openbci_board_was_wired(
        self, tmp_path, width, count, sfreq
    ):
        data = eeg(count, sfreq=sfreq)
        recording = open_recording(self.brainflow_file(tmp_path / "a.csv", width, data, sfreq))
        assert_clean(recording, data, sfreq)
        assert not recording.info.electrodes
        assert "--cap" in warned(recording)

    def test_brainflow_boards_that_look_alike_are_asked_about(self, tmp_path):
        path = self.brainflow_file(tmp_path / "a.csv", 12, DATA, 250)
        with pytest.raises(RtmciError, match="--stream: brainbit, notion_1"):
            open_recording(path)
        recording = open_recording(path, ReadOptions(stream="brainbit"))
        assert list(recording.info.electrodes) == ["T3", "T4", "O1", "O2"]


@given(
    st.sampled_from([125, 256, 500, 1000]),
    st.sampled_from([1, 8, 32]),
    st.sampled_from([0, 0.004]),
    st.sampled_from([0, 0.8, 60, -4000]),
)
def test_stamps_give_the_rate_and_only_true_breaks(sfreq, bunch, jitter, jump):
    index = np.arange(32 * sfreq)  # whole bunches
    late = np.random.default_rng(0).exponential(jitter, len(index))
    at = len(index) // 64 * 32
    stamps = np.round(index // bunch * bunch / sfreq + late[index // bunch], 3) + jump * (
        index >= at
    )
    rate, breaks = rate_and_breaks(stamps)
    assert rate == pytest.approx(sfreq, rel=1e-3 if bunch > 1 else 0)
    assert (at in breaks) == bool(jump)
    assert all(abs(breaks - at) <= 2 * sfreq * bool(jump))
