"""The makers' own formats, on files written here, and the names of those that are not read."""

import sys

import numpy as np
import pytest

from rtmci.core.errors import RtmciError
from rtmci.formats import ReadOptions, is_recording, open_recording
from rtmci.formats.exclusions import left_out_seconds
from tests.formats import makers, vendors
from tests.formats.makers import NAMES, blocks, gaps, warned, whole
from tests.formats.vendors import WRITERS

DATA = makers.eeg()
NOTES = [(1, 0, "eyes closed"), (2, 2, "artefact"), (6, 0, "eyes open")]


@pytest.mark.parametrize("name", WRITERS)
def test_signal_and_notes_come_through(name, tmp_path):
    path = WRITERS[name](tmp_path / name, DATA, NOTES)
    recording = open_recording(path)
    step = 0.05 if name.lower() == "a.eeg" else 0.02  # Nihon Kohden stores tenths of a microvolt
    assert [p for p in tmp_path.rglob("*") if is_recording(p)] == [path]
    assert whole(recording)[:19] == pytest.approx(DATA, abs=step)
    assert recording.read(333, 777)[:19] == pytest.approx(DATA[:, 333:777], abs=step)
    assert recording.info.sfreq == 250
    assert "Byron" not in repr(recording.info)
    if name not in ("a.raw", "a.mff"):
        assert list(recording.info.electrodes) == NAMES
    if name not in ("a.data", "a.cnt"):
        assert blocks(recording) == [("closed", 250, 1500), ("open", 1500, 2000)]
        assert left_out_seconds(recording) == {"artefact": 2}


@pytest.mark.parametrize("name", ["a.lay", "a.data", "a.cdt", "a.dap", "a.EEG"])
@pytest.mark.filterwarnings("ignore")
def test_our_own_parsers_agree_with_mne(name, tmp_path):
    import mne

    if name in ("a.cdt", "a.dap"):
        pytest.importorskip("curryreader")
    path = WRITERS[name](tmp_path / name, DATA, NOTES)
    raw = mne.io.read_raw(path, verbose="error", **({"ch_type": "eeg"} if name == "a.data" else {}))
    assert whole(open_recording(path)) == pytest.approx(raw.get_data() * 1e6, abs=1e-3)


@pytest.mark.parametrize("name", ["a.lay", "a.data", "a.cdt", "a.dap", "a.mff"])
def test_any_file_of_a_set_opens_it_and_a_missing_one_is_named(name, tmp_path):
    path = WRITERS[name](tmp_path / name, DATA, NOTES)
    others = [file for file in tmp_path.rglob("*") if file != path]
    assert {open_recording(file).info.name for file in others[:4]} == {name}
    if name != "a.mff":
        needed = next(file for file in others if file.suffix in (".dat", ".head", ".dpa"))
        needed.unlink()
        with pytest.raises(RtmciError, match=needed.name):
            open_recording(path)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_off_is_read_as_far_as_it_goes_or_refused(name, tmp_path):
    path = WRITERS[name](tmp_path / name, DATA)
    makers.cut(
        max(filter(lambda p: p.is_file(), tmp_path.rglob("*")), key=lambda p: p.stat().st_size), 0.6
    )
    try:
        recording = open_recording(path)
    except RtmciError as error:
        assert name in ("a.gdf", "a.raw", "a.mff", "a.cnt"), error
    else:
        assert "cut off" in warned(recording) or name == "a.eeg"  # which states no length
        step = 0.05 if name.lower() == "a.eeg" else 0.02
        assert whole(recording) == pytest.approx(DATA[:, : recording.n_samples], abs=step)


def test_pauses_become_gaps(tmp_path):
    stamps = "0=100.0\n500=102.0\n1000=300.0"
    assert gaps(open_recording(vendors.persyst(tmp_path / "a.lay", DATA, (), stamps, 32))) == [
        (1000, 0)
    ]
    notes, segments = [(6, 0, "Глаза закрыты")], [(5000, 0), (9000, 1000)]
    recording = open_recording(
        vendors.micromed(tmp_path / "a.trc", DATA, notes, segments, "cp1251")
    )
    assert (gaps(recording), blocks(recording)) == ([(1000, 0)], [("closed", 1500, 2000)])
    assert whole(recording) == pytest.approx(DATA, abs=0.02)


def test_curry_as_text_with_reordered_channels_and_a_silent_reference(tmp_path):
    places = [*range(18, 0, -1), 0]
    path = vendors.curry(tmp_path / "a.dap", DATA[:18], places=places, form="ASCII")
    recording = open_recording(path)
    assert list(recording.info.electrodes) == NAMES[17::-1]
    assert whole(recording) == pytest.approx(DATA[:18])


def test_an_egi_net_is_named_by_its_cap(tmp_path):
    path = vendors.mff(tmp_path / "a.mff", DATA)
    assert "its cap is egi32. Name them with --cap" in warned(open_recording(path))
    assert {"O1", "O2"} <= set(open_recording(path, ReadOptions(cap="egi32")).info.electrodes)


def test_ant_with_wide_sizes_and_with_damage(tmp_path):
    path = vendors.ant(tmp_path / "a.cnt", DATA, wide=1)
    assert np.allclose(whole(open_recording(path)), DATA, atol=0.02)
    with pytest.raises(RtmciError, match="ANT Neuro file that is damaged"):
        open_recording(makers.patch(path, 16, bytes(range(200))))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = vendors.ant(tmp_path / "a.cnt", DATA)
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(RtmciError, match=r'pip install "rtmci\[ant\]"'):
        open_recording(path)


@pytest.mark.parametrize(
    ("files", "start", "message"),
    [
        ("a.e", b"\1", "Nicolet.*from NicoletOne as EDF"),
        ("a.eeg a_001.erd", b"\1", "Natus.*NeuroWorks as EDF"),
        ("a.eeg", b"Version 3.0", "Neuroscan file of epochs"),
        ("a.eeg", b"\1", "without a.vhdr.*Nicolet, Natus.*EDF"),
        ("a.dat", b"BCI2000V= 1.1", "BCI2000"),
        ("a.ezdata", b"\1", "Cadwell"),
        ("a.xlsx", b"PK\3\4", "spreadsheet"),
        ("a.edf", b"PK\3\4", "an archive"),
        ("a.edf", b"GDF 2.20", "GDF file under another extension.*end in .gdf"),
        ("a.001", b"0".ljust(184) + b"512", "EDF file under another extension"),
        ("a.xyz", b"\1", "not a kind of file that rtmci reads"),
    ],
)
def test_other_formats_are_named_truly(files, start, message, tmp_path):
    for name in files.split():
        (tmp_path / name).write_bytes(start + bytes(300))
    with pytest.raises(RtmciError, match=message):
        open_recording(tmp_path / files.split()[0])


def test_a_folder_in_another_format_is_named(tmp_path):
    (tmp_path / "a.ds").mkdir()
    with pytest.raises(RtmciError, match=r"CTF MEG.*read_raw_ctf"):
        open_recording(tmp_path / "a.ds")
