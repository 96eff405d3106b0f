"""The stretches that notes, --exclude and marks of bad channels leave out, in every command."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.core.markers import GAP
from rtmci.formats import ReadOptions, from_mne, open_recording
from rtmci.formats.annotations import to_markers
from rtmci.formats.contents import Note
from rtmci.formats.exclusions import left_out_seconds
from rtmci.formats.visit import Visit, open_visit
from tests.formats import makers
from tests.formats.makers import NAMES, blocks, warned

DATA = makers.eeg(1, 60)
END = 1200


def left_out(script):
    """``script`` has notes as ``SECONDS[+LENGTH] TEXT``, with bars between them."""
    notes = []
    for line in script.split("|"):
        times, text = line.split(" ", 1)
        start, _, length = times.partition("+")
        notes.append(Note(10 * int(start), 10 * int(length or 0), text))
    gaps = [m for m in to_markers(notes, 10 * END, 10, None)[0] if m.label == GAP]
    spans = ((m.fields["reason"][:4], m.sample // 10, (m.sample + m.skipped) // 10) for m in gaps)
    return " ".join(f"{reason} {start}-{stop}" for reason, start, stop in spans)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("90 HVT START|120 HVT 00:30|150 HVT END|180 POST HVT 00:30", "hype 90-270"),
        ("90+100 HV", "hype 90-310"),
        ("90+1 HV", "hype 90-390"),
        ("90 HV 90 sec", "hype 90-300"),
        ("90 HV 5 min", "hype 90-510"),
        ("120 HV 30 sec|150 HV 60 sec|300 Post HV 30 sec", "hype 90-390"),
        ("90 HV|330 HV 4:00", "hype 90-480"),
        ("90 HV|100 eyes open|150 Stop", "hype 90-270"),
        ("90 HV|200 breathe normally", "hype 90-320"),
        ("90 HV start|400 HV end|410 HV good effort", "hype 90-520"),
        ("400 Post HV 1 min", "hype 160-460"),
        ("90 HV on|150 HV off|600 HV on|700 HV off", "hype 90-270 hype 600-820"),
        ("90 HV|600 HV|700 HV end", "hype 90-390 hype 600-820"),
        ("60 no HV|70 pre HV|80 Stop", ""),
        ("60 PHOTO 5Hz|80 PHOTO 10Hz", "phot 60-110"),
        ("60 Photic On - 3 Hz|70 Photic Off|80 Photic On - 6 Hz|90 Photic Off", "phot 60-90"),
        ("60 Photic|62 1 Hz|80 3 Hz|500 10 Hz", "phot 60-110"),
        ("60 Photic start|70 EO|75 EC|400 Photic end|410 photic: good driving", "phot 60-410"),
        ("60 Photic start|70 IPS 3 Hz|90 IPS 6 Hz|200 photic stop", "phot 60-200"),
        ("60 Photic|70 EO|75 EC|95 EO|100 EC", "phot 60-100"),
        ("60 Photic", "phot 60-300"),
        ("60+100 Photic|70 Photic 5 Hz", "phot 60-160"),
        ("60 drowsy|90 EC|100 awake|200 drowsy|210 eyes open", "drow 60-100 drow 200-210"),
        ("60 drowsy|100 spindles|300 wakes up", "drow 60-100 slee 100-300"),
        ("60+2 spindle|80 arousal", "slee 60-1200"),
        ("60+40 drowsy|200 drowsy|220 not drowsy", "drow 60-100 drow 200-220"),
        ("60 awake but drowsy|100+30 HV", "hype 100-250 drow 60-100"),
        ("0+30 W|30+30 N1|60+30 R|90+30 W", "slee 30-90"),
        ("30 L|60 R", ""),
        ("60 seizure onset|70 eyes open|100 seizure end", "seiz 60-100"),
        ("60 sz|100 sz end|101 postictal|400 back to baseline", "seiz 60-100 seiz 101-400"),
        ("60 eeg onset|65 clinical onset|100 eeg end", "seiz 60-100"),
        ("60 Photo/HV mark|61 Photo/HV mark|62 Photo/HV mark", "phot 60-92"),
        ("0+120 Posthyperventilation", "hype 0-120"),
        (
            "60 Paused|60 Recording Resumed|90 Paused|95 Resumed",
            "disc 60-60 disc 90-95",
        ),
        ("60 seizure", "seiz 60-1200"),
        ("60 no seizure|70 patient not drowsy", ""),
        ("0 Calibration|20 eyes closed", "cali 0-20"),
        ("0 Biocal start|20 eyes closed|90 Biocal end", "cali 0-90"),
        ("0 CAL", "cali 0-60"),
        ("30 CAL OFF", "cali 0-30"),
        ("60 cough|100+50 artifact", "arte 58-63 arte 100-150"),
        ("60 artifact start|70 cough|200 artifact end", "arte 60-200"),
        ("60+10 BAD_muscle|100+10 BAD_HV", "mark 60-70 mark 100-110 hype 100-230"),
    ],
)
def test_how_long_a_note_lasts(script, expected):
    assert left_out(script) == expected


TEXTS = "HV|HV end|post HV 1 min|HV 30 s|photic|3 Hz|photic off|stop|drowsy|N2|awake|sz|cal|move|EC"


@given(
    st.lists(
        st.builds(
            Note, st.integers(-900, 9000), st.integers(0, 900), st.sampled_from(TEXTS.split("|"))
        )
    )
)
def test_stretches_stay_in_the_file(notes):
    markers, _ = to_markers(notes, 8000, 10, None)
    assert all(0 <= m.sample <= m.sample + m.skipped <= 8000 for m in markers)


@pytest.mark.parametrize(
    ("encoding", "closed", "opened"),
    [
        ("cp1252", "yeux fermés", "Augen öffnen"),
        ("cp1250", "oczy zamknięte", "oči otevřené"),
        ("cp1251", "Глаза закрыты", "ОГ"),
        ("cp1253", "μάτια κλειστά", "μάτια ανοιχτά"),
        ("cp932", "安静閉眼", "開眼"),
        ("gbk", "闭眼", "睁眼"),
        ("big5", "閉眼", "睜眼"),
        ("cp949", "눈 감음", "개안"),
    ],
)
@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "sub-1_eeg.edf"])
def test_notes_in_a_code_page(name, encoding, closed, opened, tmp_path):
    path = holder = tmp_path / name
    notes = [(0, 0, "x" * 20), (2, 0, "y" * 20)]
    makers.WRITERS["a" + path.suffix](path, DATA[:, :1000], ["Cz"], notes=notes)
    if name != "a.edf":
        holder = tmp_path / ("a.vmrk" if name == "a.vhdr" else "sub-1_events.tsv")
    if not holder.exists():
        holder.write_text(f"onset\tvalue\n0\t{'x' * 20}\n2\t{'y' * 20}\n")
    data = holder.read_bytes().replace(b"x" * 20, closed.encode(encoding).ljust(20))
    holder.write_bytes(data.replace(b"y" * 20, opened.encode(encoding).ljust(20)))
    assert blocks(open_recording(path)) == [("closed", 0, 500), ("open", 500, 1000)]


@pytest.fixture
def noted(tmp_path):
    notes = [(0, None, "EC"), (5, None, "Byron enters"), (10, 5, "drowsy"), (12, None, "Byron?")]
    notes += [(20, None, "Sums"), (22, None, "blink"), (30, None, "sums end"), (50, None, "HV")]
    return makers.edf(tmp_path / "a.edf", DATA, ["Cz"], notes=notes)


def test_the_warnings_give_amounts_and_counts_but_no_text(noted):
    said = warned(open_recording(noted))
    assert "5 s of drowsiness, 10 s of hyperventilation and the two minutes after it." in said
    assert "3 notes in the rest were not understood" in said
    with pytest.raises(RtmciError) as error:
        open_visit(Visit("", "", files=(noted,)), ReadOptions(), rests=["nothing"])
    assert "Byron" not in said + str(error.value)


def test_a_part_and_a_joined_visit_account_for_themselves(noted):
    visit = Visit("", "", files=(noted,))
    part = open_visit(visit, ReadOptions(exclude=("2-4",)), rests=["3-13"])
    assert left_out_seconds(part) == {"excluded": 1, "drowsiness": 3}
    assert "1 note in the rest was" in warned(part)
    assert "hyperventilation" not in warned(part)
    twice = open_visit(visit, ReadOptions(), rests=["3-13", "12-20"])
    assert [w for w in twice.info.warnings if "drows" in w] == [
        "Left out as not waking rest: 6 s of drowsiness."
    ]


@pytest.mark.parametrize(
    ("what", "spans"),
    [
        (["sums"], [(20, 30)]),
        (["byron ENTERS", "0:40-0:42,5"], [(5, 10), (40, 42.5)]),
        (["drowsy", "55-999", "58-end"], [(10, 15), (55, 60)]),
    ],
)
def test_exclude(what, spans, noted):
    recording = open_recording(noted, ReadOptions(exclude=what))
    gaps = [m for m in recording.markers if m.fields.get("reason") == "excluded"]
    assert [(m.time, m.time + m.skipped / 250) for m in gaps] == spans
    assert "fit no note" not in warned(recording)


def test_an_exclude_that_fits_nothing_is_said_without_its_words(noted):
    said = warned(open_recording(noted, ReadOptions(exclude=("Lovelace", "70-80", "1-2"))))
    assert "2 of 3 exclusions fit no note" in said
    assert "Lovelace" not in said
    with pytest.raises(RtmciError, match="ends before it starts"):
        open_recording(noted, ReadOptions(exclude="9-3"))


def test_exclude_reaches_a_session(tmp_path):
    path = makers.session(tmp_path / "s.vhdr", DATA, [("Cz", "eeg", "Cz")])
    assert left_out_seconds(open_recording(path, ReadOptions(exclude="5-8"))) == {"excluded": 3}


def test_every_command_leaves_out_the_same(call, tmp_path):
    notes = [(0, None, "eyes closed"), (8, 10, "Photic")]
    path = makers.edf(tmp_path / "a.edf", makers.eeg(19, 30), notes=notes)
    options = [path, "--exclude", "24-30", "--json"]
    (features,) = call("features", *options, "--no-clean").records
    scored = call("score", *options).records[-1]
    replayed = call("replay", *options, "--headless", "--speed", "max").records[-1]
    assert 8 <= features["clean_seconds"] <= 14
    for record in (features, scored, replayed):
        assert "10 s of photic stimulation, 6 s as asked" in " ".join(record["warnings"])


def test_bids_codes_are_read_through_their_levels(tmp_path):
    folder = tmp_path / "sub-1" / "eeg"
    folder.mkdir(parents=True)
    path = makers.edf(folder / "sub-1_task-rest_run-2_eeg.edf", DATA, ["Cz"])
    levels = {"value": {"Levels": {"20": "Asked to open their eyes", "30": "Closed eyes"}}}
    (tmp_path / "task-rest_events.json").write_text(json.dumps(levels))
    rows = "0\tn/a\tcue\t30\n40\tn/a\tn/a\t20\n10\t5\tartifact\t9\n?\t5\tHV\t8\n"
    events = folder / "sub-1_task-rest_run-2_events.tsv"
    events.write_text(f"onset\tduration\ttrial_type\tvalue\n{rows}")
    recording = open_recording(path)
    assert blocks(recording) == [("closed", 0, 10000), ("open", 10000, 15000)]
    assert left_out_seconds(recording) == {"artefact": 5}
    assert "1 of the rows in the events" in warned(recording)


def test_a_column_of_text_gives_lengths(tmp_path):
    cells = ["marker", "EC", *[""] * 499, *["artifact"] * 1500, *[""] * 500]
    lines = makers.lines_of(DATA[:, :2500], ["Cz"])
    path = makers.save_lines(tmp_path / "a.csv", [*map(",".join, zip(lines, cells, strict=True))])
    recording = open_recording(path)
    assert (blocks(recording), makers.gaps(recording)) == ([("closed", 0, 2500)], [(500, 1500)])


def bad(recording):
    return [(c.name, c.kind) for c in recording.info.channels if c.bad]


def test_channels_marked_bad(tmp_path):
    data, names = makers.eeg(20, 2), [*NAMES, "VEOG"]
    raw = makers.raw_of(data, names)
    raw.info["bads"] = ["T5", "VEOG"]
    assert bad(from_mne(raw)) == [("T5", "eeg"), ("VEOG", "other")]
    first = makers.edf(tmp_path / "sub-1_task-a_eeg.edf", data, [f"EEG {n}-REF" for n in names])
    second = makers.edf(tmp_path / "sub-1_task-b_eeg.edf", data, names)
    (tmp_path / "sub-1_task-a_channels.tsv").write_text("name\tstatus\nP7\tbad\nO1\tgood\n")
    (tmp_path / "sub-1_channels.tsv").write_text("Name\tStatus\nO2\tBad\nO1\tn/a\n")
    assert "marks as bad: T5." in warned(open_recording(first))
    both = open_visit(Visit("", "", files=(first, second)), ReadOptions())
    assert bad(both) == [("T5", "eeg"), ("O2", "eeg")]


@pytest.mark.parametrize("spare", ["flat", "copies", "live"])
def test_spare_inputs_under_the_new_names(spare, tmp_path):
    data, rows = makers.eeg(21, 2), [NAMES.index("T3"), NAMES.index("T6")]
    data[19:] = {"flat": 0, "copies": data[rows], "live": data[19:]}[spare]
    order = np.roll(np.arange(21), 2)
    names = np.array([*NAMES, "T7", "P8"])[order]
    recording = open_recording(makers.edf(tmp_path / "a.edf", data[order], list(names)))
    assert len(recording.info.electrodes) == (17 if spare == "live" else 19)
    if spare != "live":
        read = recording.read(0, 500)[recording.info.electrodes["T3"]]
        assert read == pytest.approx(data[rows[0]], abs=0.01)


@pytest.mark.parametrize("unit", ["pct", "uV"])
def test_trends_do_not_outvote_the_eeg(unit, tmp_path):
    data, names = (
        [*makers.eeg(2, 8), *np.arange(32.0).reshape(4, 8)],
        ["Fpz-FT9", "Fpz-FT10", *"abcd"],
    )
    path = makers.edf(tmp_path / "a.edf", data, names, [250, 250, 1, 1, 1, 1])
    for row in range(2, 6):
        makers.patch(path, 256 + 96 * 6 + 8 * row, unit.ljust(8))
    assert open_recording(path).info.sfreq == 250


@pytest.mark.parametrize(
    ("name", "first"),
    [("a.bdf", "BIOSEMIX"), ("a.bdf", "0       "), ("a.bdf", "?       "), ("a.edf", " 0      ")],
)
def test_a_misspelt_first_field(name, first, tmp_path):
    path = makers.patch(makers.edf(tmp_path / name, DATA, ["Cz"]), 0, first)
    assert makers.whole(open_recording(path)) == pytest.approx(DATA, abs=0.01)
