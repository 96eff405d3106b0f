"""What is particular to each binary format."""

import struct

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.core.markers import NOTE, marker
from rtmci.formats import ReadOptions, from_mne, open_recording
from tests.formats import makers
from tests.formats.makers import NAMES, blocks, eeg, gaps, patch, warned, whole

DATA = eeg()


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


class TestEdf:
    def test_mixed_rates_keep_the_eeg_at_its_own(self, tmp_path):
        rows = [eeg(1, sfreq=1000)[0], *DATA[:3], np.arange(8.0)]
        names, rates = ["ECG", *NAMES[:3], "SpO2"], [1000, 250, 250, 250, 1]
        recording = open_recording(makers.edf(tmp_path / "a.edf", rows, names, rates))
        assert recording.info.sfreq == 250
        np.testing.assert_allclose(whole(recording), DATA[:3], atol=0.01)
        assert "ECG, SpO2" in warned(recording)

    def test_rates_that_tie_are_asked_about(self, tmp_path):
        path = makers.edf(tmp_path / "a.edf", [DATA[0], DATA[1, :800]], ["1", "2"], [250, 100])
        with pytest.raises(RtmciError, match="--sfreq"):
            open_recording(path)
        assert open_recording(path, ReadOptions(sfreq=100)).n_samples == 800

    def test_a_discontinuous_file_has_a_gap_and_its_notes_in_place(self, tmp_path):
        path = makers.edf(tmp_path / "a.edf", DATA, notes=[(7.5, None, "eyes closed")])
        for old, new in (
            (b"+7.5\x14", b"+9.5\x14"),
            (b"+7\x14", b"+9\x14"),
            (b"+6\x14", b"+8\x14"),
        ):
            replace_in(path, old, new)
        recording = open_recording(patch(path, 192, "EDF+D"))
        assert gaps(recording) == [(1500, 0)]
        assert blocks(recording) == [("closed", 1875, 2000)]

    def test_latin_1_annotations_and_units(self, tmp_path):
        path = makers.edf(tmp_path / "a.edf", DATA, notes=[(2, None, "Augen ge_ffnet")])
        replace_in(replace_in(path, b"ge_ffnet", b"ge\xf6ffnet"), b"uV      ", b"\xb5V      ")
        recording = open_recording(path)
        assert blocks(recording) == [("open", 500, 2000)]
        assert recording.info.identity["declared_unit"] == "µV"

    def test_a_record_count_of_minus_one(self, tmp_path):
        recording = open_recording(patch(makers.edf(tmp_path / "a.edf", DATA), 236, "-1      "))
        assert recording.seconds == 8
        assert "never closed" in warned(recording)

    def test_decimal_commas_in_the_header(self, tmp_path):
        path = makers.edf(tmp_path / "a.edf", DATA)
        patch(path, 256, path.read_bytes()[256 : 256 * 20].replace(b".", b","))
        np.testing.assert_allclose(whole(open_recording(path)), DATA, atol=0.01)

    @pytest.mark.parametrize(
        ("offset", "text", "message"),
        [
            (252, "9999", "9999 channels"),
            (252, "1000", "ends within"),
            (236, "99999999", "days"),
            (244, "0.000001", "samples a second"),
            (244, "0       ", "no length"),
            (256 + 216 * 19, "99999999", "holds only"),
        ],
    )
    def test_claims_beyond_the_file_or_the_limits(self, offset, text, message, tmp_path):
        with pytest.raises(RtmciError, match=message):
            open_recording(patch(makers.edf(tmp_path / "a.edf", DATA), offset, text))

    def test_a_biosemi_pause(self, tmp_path):
        path = makers.edf(tmp_path / "a.bdf", DATA[:2], ["O1", "Status"])
        for record in range(8):
            status = b"\0\0\1" if record in (0, 5) else b"\0\0\0"
            patch(path, 768 + 1500 * record + 750, status * 250)
        assert gaps(open_recording(path)) == [(1250, 0)]

    @given(
        st.lists(st.tuples(st.integers(0, 499), st.text("xyzé脳 +-1.", min_size=1)), max_size=6),
        st.sampled_from(["a.edf", "a.bdf"]),
    )
    def test_any_notes_come_back(self, tmp_path, notes, name):
        written = [(sample / 250, None, text) for sample, text in notes]
        path = makers.edf(tmp_path / name, DATA[:1, :500], ["Cz"], notes=written)
        found = [(m.sample, m.fields["text"]) for m in open_recording(path).markers]
        assert sorted(found) == sorted((sample, text.strip()) for sample, text in notes)


class TestBrainVision:
    @pytest.fixture
    def path(self, tmp_path):
        return makers.brainvision(tmp_path / "a.vhdr", DATA, notes=[(1, 0, "hello")])

    def test_segments_and_bad_intervals(self, path):
        with path.with_suffix(".vmrk").open("a") as file:
            file.write("Mk7=New Segment,,1,1,0\nMk8=New Segment,,501,1,0\n")
            file.write("Mk9=Bad Interval,Userdefined,801,50,0")
        assert gaps(open_recording(path)) == [(500, 0), (800, 50)]

    def test_a_renamed_copy_reads_its_own_data_not_the_originals(self, path):
        for suffix in (".vhdr", ".vmrk", ".eeg"):
            path.with_name("b" + suffix).write_bytes(path.with_suffix(suffix).read_bytes())
        makers.brainvision(path, eeg(seed=1))
        np.testing.assert_allclose(whole(open_recording(path.with_name("b.eeg"))), DATA, atol=0.01)

    def test_missing_companions_are_named(self, path):
        path.with_suffix(".vmrk").unlink()
        assert "a.vmrk" in warned(open_recording(path))
        moved = path.with_suffix(".eeg").rename(path.with_name("other.eeg"))
        with pytest.raises(RtmciError, match=r"data file, a\.eeg"):
            open_recording(path)
        with pytest.raises(RtmciError, match=r"without other\.vhdr"):
            open_recording(moved)

    @pytest.mark.parametrize("order", ["MULTIPLEXED", "VECTORIZED"])
    @pytest.mark.parametrize("form", ["BINARY", "ASCII"])
    def test_layouts(self, path, order, form):
        replace_in(path, b"=MULTIPLEXED", f"={order}".encode())
        replace_in(path, b"=BINARY", f"={form}".encode())
        values = (DATA.T if order == "MULTIPLEXED" else DATA) * 10
        if form == "ASCII":
            np.savetxt(path.with_suffix(".eeg"), values)
        else:
            values.astype("<f4").tofile(path.with_suffix(".eeg"))
        np.testing.assert_allclose(whole(open_recording(path)), DATA, atol=0.01)

    def test_a_header_that_claims_more_channels_than_it_describes(self, path):
        with pytest.raises(RtmciError, match="claims 900 channels but describes 19"):
            open_recording(replace_in(path, b"NumberOfChannels=19", b"NumberOfChannels=900"))


class TestOwnSessions:
    CHANNELS = (("ECG", "eeg", "O1"), ("Fp1", "other", None))
    MARKS = (marker("block_start", sample=0, name="a b,c"), marker("block_end", sample=9000))

    def test_nothing_is_guessed_checked_or_added(self, tmp_path):
        data = (DATA[:2] * 1e-6).astype(np.float32)
        data[:, 100:900], data[0, 5] = 0, np.nan
        recording = open_recording(makers.session(tmp_path / "a.vhdr", data, self.CHANNELS))
        assert tuple((c.name, c.kind, c.site) for c in recording.info.channels) == self.CHANNELS
        np.testing.assert_array_equal(recording.read(0, 2000), data)
        assert recording.info.test_signal
        assert not recording.markers
        assert not recording.info.warnings

    @given(st.integers(0, 16000), st.integers(15, 120))
    def test_a_crash_may_stop_both_files_anywhere(self, tmp_path, data_bytes, marker_bytes):
        path = makers.session(tmp_path / "a.vhdr", DATA[:2], self.CHANNELS, self.MARKS)
        for suffix, size in ((".eeg", data_bytes), (".vmrk", marker_bytes)):
            path.with_suffix(suffix).write_bytes(path.with_suffix(suffix).read_bytes()[:size])
        recording = open_recording(path)
        lines = path.with_suffix(".vmrk").read_text().count("\n") - 1
        assert [m.text for m in recording.markers] == [m.text for m in self.MARKS[:lines]]
        assert recording.read(0, 10**6).shape == (2, data_bytes // 8)

    def test_a_later_format_is_refused(self, tmp_path):
        path = makers.session(tmp_path / "a.vhdr", DATA[:2], self.CHANNELS, version=2)
        with pytest.raises(RtmciError, match=r"format 2.*Upgrade"):
            open_recording(path)


class TestEeglab:
    def test_epochs_are_parted_by_gaps(self, tmp_path):
        path = makers.eeglab_pair(tmp_path / "a.set", DATA, pnts=500, trials=4)
        assert gaps(open_recording(path)) == [(500, 0), (1000, 0), (1500, 0)]

    def test_a_boundary_lies_between_samples_and_its_duration_is_already_gone(self, tmp_path):
        path = makers.eeglab_pair(tmp_path / "a.set", DATA, notes=[(1.998, 30, "boundary")])
        assert gaps(open_recording(path)) == [(500, 0)]

    def test_the_missing_data_file_is_named(self, tmp_path):
        path = makers.eeglab_pair(tmp_path / "a.set", DATA)
        path.with_suffix(".fdt").unlink()
        with pytest.raises(RtmciError, match=r"a\.fdt"):
            open_recording(path)

    @pytest.mark.parametrize("claim", [{"pnts": 1e12}, {"nbchan": 1e6}, {"pnts": 100}])
    def test_a_header_that_does_not_fit_its_data(self, claim, tmp_path):
        with pytest.raises(RtmciError, match=r"claims|describes"):
            open_recording(makers.eeglab_pair(tmp_path / "a.set", DATA, **claim))


class TestMne:
    def test_a_cropped_raw_keeps_its_notes_in_place_and_is_not_changed(self):
        raw = makers.raw_of(DATA, notes=[(3, 1, "bad")]).crop(2)
        before = raw.get_data()
        assert gaps(from_mne(raw)) == [(250, 250)]
        np.testing.assert_array_equal(raw.get_data(), before)

    def test_meg_is_in_femtotesla_with_its_geometry_and_no_person(self, tmp_path):
        raw = makers.raw_of(DATA[:3] * 1e-8, ["m", "g", "STI 014"], types=["mag", "grad", "stim"])
        raw.info["subject_info"] = {"last_name": "Byron"}
        raw.save(tmp_path / "a_raw.fif", verbose="error")
        recording = open_recording(tmp_path / "a_raw.fif")
        np.testing.assert_allclose(whole(recording, "mag", "grad"), DATA[:2] * [[10], [0.1]], 1e-5)
        assert recording.info.extras["mne_info"].ch_names == raw.ch_names
        assert not recording.info.extras["mne_info"]["subject_info"]
        assert raw.info["subject_info"]["last_name"] == "Byron"

    def test_regions_keep_their_numbers(self):
        names = [side + lobe for lobe in "FTPOC" for side in "LR"]
        recording = from_mne(makers.raw_of(DATA[:10], names, types="misc"))
        np.testing.assert_array_equal(whole(recording, "region"), DATA[:10] * 1e-6)

    def test_our_simulated_files_say_so(self):
        raw = makers.raw_of(DATA, notes=[(1, 2, "rest")])
        assert not from_mne(raw).info.test_signal
        raw.info["description"] = "rtmci simulated"
        assert from_mne(raw).info.test_signal
        assert from_mne(raw).markers[0].fields.items() >= {("text", "rest"), ("samples", "500")}

    def test_epochs_are_declined(self, tmp_path):
        epochs = mne.make_fixed_length_epochs(makers.raw_of(DATA), verbose="error")
        epochs.save(tmp_path / "a-epo.fif", verbose="error")
        with pytest.raises(RtmciError, match="no continuous signal"):
            open_recording(tmp_path / "a-epo.fif")
        with pytest.raises(RtmciError, match="found Epochs"):
            from_mne(epochs)


class TestNeuroscan:
    @given(
        st.sampled_from([16, 32]), st.integers(1, 19), st.floats(0.2, 5), st.sampled_from([1, 8])
    )
    def test_the_width_is_worked_out(self, tmp_path, bits, count, gain, block):
        data = gain * (DATA[:count] + DATA[-1]) / 2
        path = makers.cnt(tmp_path / "a.cnt", data, NAMES[:count], bits=bits, block=block)
        recording = open_recording(path)
        np.testing.assert_allclose(recording.read(3, 1997), data[:, 3:1997], atol=0.011)

    def test_a_width_that_does_not_show_is_asked_for(self, tmp_path):
        path = makers.cnt(tmp_path / "a.cnt", DATA * 0)
        with pytest.raises(RtmciError, match="--sample-bits"):
            open_recording(path)
        assert open_recording(path, ReadOptions(sample_bits=16)).n_samples == 2000

    @pytest.mark.parametrize("bits", [16, 32])
    def test_mne_reads_the_same(self, bits, tmp_path):
        path = makers.cnt(tmp_path / "a.cnt", DATA, bits=bits, events=[(9, 1, 0)])
        raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", verbose="error")
        np.testing.assert_allclose(whole(open_recording(path)), raw.get_data() * 1e6, 1e-6)

    def test_rejected_spans_and_pauses(self, tmp_path):
        events = [(50, 7, 0), (100, 0, 0xC0), (300, 0, 0xD0), (900, 0, 0xE0), (2000, 0, 0xE0)]
        recording = open_recording(makers.cnt(tmp_path / "a.cnt", DATA, events=events))
        assert gaps(recording) == [(100, 200), (900, 0)]
        assert [m.sample for m in recording.markers if m.label == NOTE] == [50, 100]


class TestXdf:
    STAMPS = 100 + np.arange(2000) / 250

    def stream(self, number, data=DATA, stamps=STAMPS, **options):
        return makers.xdf_stream(number, data.T, stamps, **{"names": NAMES} | options)

    def test_the_eeg_is_found_among_streams_of_one_name(self, tmp_path):
        motion = self.stream(1, DATA[:3], names="XYZ", kind="ACC")
        empty = self.stream(2, DATA[:, :0], [])
        path = makers.xdf_file(tmp_path / "a.xdf", motion, empty, self.stream(3))
        for stream in (None, "Amp", "3"):
            assert len(open_recording(path, ReadOptions(stream=stream)).info.electrodes) == 19

    def test_two_eeg_streams_are_listed_to_choose_from(self, tmp_path):
        path = makers.xdf_file(tmp_path / "a.xdf", self.stream(1), self.stream(7, -DATA))
        with pytest.raises(RtmciError, match=r"--stream: 1 \(Amp, .*; 7 \(Amp, "):
            open_recording(path)
        with pytest.raises(RtmciError, match="'Other'"):
            open_recording(path, ReadOptions(stream="Other"))
        chosen = open_recording(path, ReadOptions(stream="7"))
        np.testing.assert_allclose(whole(chosen), -DATA, atol=1e-4)

    def test_clock_resets_and_losses_are_gaps(self, tmp_path):
        stamps = self.STAMPS - 90 * (np.arange(2000) >= 700) + 0.1 * (np.arange(2000) >= 1500)
        path = makers.xdf_file(tmp_path / "a.xdf", self.stream(1, stamps=stamps))
        assert gaps(open_recording(path)) == [(700, 0), (1500, 0)]

    def test_a_chunk_that_claims_more_samples_than_it_holds(self, tmp_path):
        path = makers.xdf_file(tmp_path / "a.xdf", self.stream(1))
        replace_in(path, struct.pack("<IBI", 1, 4, 100), struct.pack("<IBI", 1, 4, 2**31))
        with pytest.raises(RtmciError, match="no whole samples"):
            open_recording(path)
