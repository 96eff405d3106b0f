import pytest

from rtmci.formats import open_recording
from rtmci.formats.stated_filters import FILTERS, of_channel_table, of_edf
from rtmci.recording.imported import write_signal


@pytest.mark.parametrize(
    ("field", "said"),
    [
        (b"HP:0.5Hz LP:70Hz N:50Hz", "high-pass 0.5 Hz, low-pass 70 Hz, notch 50 Hz"),
        (b"HP:0.3s LP:35,0 Hz Jane Doe", "high-pass 0.531 Hz, low-pass 35 Hz"),
        (b"HP: DC; LP: 417 Hz; gain: 20", "low-pass 417 Hz"),
        (b"HP:-1.000 Hz LP:-2.0 Hz N:0.0", ""),
    ],
)
def test_an_edf_gives_the_numbers_that_most_of_its_channels_state(field, said):
    assert of_edf([b"HP:10Hz", field, field]) == said


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (("0.5", "70", "50"), "high-pass 0.5 Hz, low-pass 70 Hz, notch 50 Hz"),
        (("70", "0.5", ""), "high-pass 0.5 Hz, low-pass 70 Hz"),
        (("0.0", "125.0", ""), ""),
    ],
)
def test_a_bids_table_gives_its_cutoffs_either_way_round(row, said):
    assert of_channel_table([("10", "", ""), row, row], 250) == said


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("test.vhdr", "low-pass 250 Hz"),
        (
            "test_old_layout_latin1_software_filter.vhdr",
            "high-pass 0.177 Hz, low-pass 50 Hz, notch 50 Hz",
        ),
    ],
)
def test_a_recorder_s_filters_stay_with_the_stored_signal(data, tmp_path, name, said):
    recording = open_recording(data / "files" / "brainvision" / name)
    assert recording.info.extras[FILTERS] == said
    header = write_signal(tmp_path, recording).files(".vhdr")[0]
    header.with_suffix(".vmrk").touch()
    assert open_recording(header).info.extras[FILTERS] == said
