"""What is wrong with a file, and what its channels are, is said truly."""

import numpy as np
import pytest

import rtmci
from rtmci.core.caps import CAPS
from rtmci.core.errors import RtmciError
from rtmci.core.labels import identify
from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.visit import Visit, open_visit
from rtmci.session.files import find_recordings
from tests.formats import makers, vendors
from tests.formats.makers import NAMES, warned
from tests.signals import samples, simulated

KEY = "SHA256E-s9000--" + "ab" * 32


def annex_link(path):
    try:
        path.symlink_to(f"../../.git/annex/objects/Ab/Cd/{KEY}/{KEY}")
    except OSError:
        pytest.skip("this user may not make links")
    return "datalad get"


def annex_pointer(path):
    path.write_text(f"/annex/objects/{KEY}\n")
    return "datalad get"


def lfs_pointer(path):
    path.write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'ab' * 32}\nsize 9\n")
    return "git lfs pull"


@pytest.mark.parametrize("leave", [annex_link, annex_pointer, lfs_pointer])
@pytest.mark.parametrize("name", ["a.edf", "a.set", "a.eeg", "a.raw", "a.fif"])
def test_an_unfetched_recording_is_found_and_says_so(tmp_path, leave, name):
    command = leave(tmp_path / name)
    (path,) = find_recordings(tmp_path)
    with pytest.raises(RtmciError, match=f"{name} has not been fetched.*{command}"):
        open_recording(path)


@pytest.mark.parametrize("leave", [annex_link, lfs_pointer])
@pytest.mark.parametrize("name", ["a.eeg", "a.vmrk", "a_events.tsv"])
def test_so_does_an_unfetched_companion(tmp_path, leave, name):
    makers.brainvision(tmp_path / "a.vhdr", makers.eeg(seconds=2))
    (tmp_path / name).unlink(missing_ok=True)
    command = leave(tmp_path / name)
    (path,) = find_recordings(tmp_path)
    with pytest.raises(RtmciError, match=f"{name} has not been fetched.*{command}"):
        open_recording(path)


@pytest.mark.parametrize("spares", ["C25 64", "C20 64", "A20 60", "F21 60", "C7 40"])
def test_spare_inputs_leave_the_electrodes_their_sites(spares):
    first, last = map(int, spares[1:].split())
    labels = [*NAMES, "A1", "A2", *(f"{spares[0]}{n}" for n in range(first, last + 1))]
    assert [c.site for c in identify(labels)[0] if c.site] == labels[:21]


def test_a_bank_beside_named_electrodes_is_still_numbered():
    bank = [f"C{n}" for n in range(1, 33) if n != 5]
    assert [c.site for c in identify([*bank, "Fp1", "Fp2"])[0] if c.site] == ["Fp1", "Fp2"]


@pytest.mark.parametrize("size", [0, 0x80, 0x94])
def test_nihon_kohden_is_read_with_an_empty_log_and_no_names(tmp_path, size):
    vendors.nihon_kohden(tmp_path / "a.eeg", makers.eeg(seconds=2), notes=[(1, 0, "eyes closed")])
    assert "swapped" not in warned(open_recording(tmp_path / "a.eeg"))
    files = {file.suffix.upper(): file for file in tmp_path.iterdir()}
    files[".LOG"].write_bytes(files[".LOG"].read_bytes()[:size])
    files[".21E"].unlink()
    said = warned(open_recording(tmp_path / "a.eeg"))
    assert "left and right may be swapped" in said
    assert size > 0x91 or "a.LOG is empty" in said


@pytest.mark.parametrize(("true", "other"), [("cap30", "neuroscan30"), ("neuroscan30", "cap30")])
def test_the_other_order_of_thirty_sites_is_noticed(tmp_path, true, other):
    recording = simulated(12, true, sfreq=128.0)
    data = samples(recording)[[recording.info.electrodes[s] for s in CAPS[true].electrodes]]
    makers.edf(path := tmp_path / "a.edf", data, [str(n + 1) for n in range(30)], 128)
    assert "fits the order" not in warned(open_recording(path, ReadOptions(cap=true)))
    assert f"of the cap {true} better" in warned(open_recording(path, ReadOptions(cap=other)))
    makers.edf(path, data, CAPS[true].electrodes, 128)
    assert not warned(open_recording(path, ReadOptions(cap=other)))


def test_files_are_neither_joined_nor_ignored_in_silence(tmp_path):
    a, b = tmp_path / "a.edf", tmp_path / "b.edf"
    for seed, path in enumerate((a, b)):
        makers.edf(path, makers.eeg(seed=seed))
    said = rtmci.features([a, b], eyes="closed", clean=False).warnings
    assert "a.edf and b.edf were joined" in " ".join(said)
    assert not rtmci.features([a], eyes="closed", clean=False).warnings
    visit = Visit("", "", files=(a,))
    with pytest.raises(RtmciError, match=r"nothing of a\.edf"):
        open_visit(visit, ReadOptions(), rests=[str(b)])
    both = open_visit(visit, ReadOptions(), rests=["0-4", str(b)])
    assert np.isclose(both.seconds, 12)
