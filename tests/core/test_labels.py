import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.caps import CAPS
from rtmci.core.electrodes import POSITIONS
from rtmci.core.errors import RtmciError
from rtmci.core.labels import MEG_REGIONS, identify

CAP19 = list(CAPS["cap19"].electrodes)
FORMS = [
    "{}",
    "EEG {}-REF",
    "EEG {}-LE",
    "{}.",
    "{}..",
    "EEG.{}",
    "{}-A1",
    "{}:M2",
    " {} ",
    "RAW_{}",
]
FORMS += ["EEG {}", "EEG_{}", "{}-AVG", "{} (uV)", "{}-A1A2", "{} - Ref", "'{}'", "{}_ref", "EEG{}"]


def sites(labels, **options):
    return [channel.site for channel in identify(labels, **options)[0]]


def numbered(count):
    return [f"Ch{n + 1}" for n in range(count)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_every_spelling_is_the_same_electrode(form, case):
    channels, warnings = identify([case(form.format(name)) for name in POSITIONS])
    assert [(c.name, c.site, c.kind) for c in channels] == [(n, n, "eeg") for n in POSITIONS]
    assert not warnings


def test_new_names_and_mastoids():
    channels, _ = identify(["T7", "P8", "M1", "EEG A2-Ref"])
    assert [(c.site, c.kind) for c in channels] == [
        ("T3", "eeg"),
        ("T6", "eeg"),
        ("A1", "mastoid"),
        ("A2", "mastoid"),
    ]


@pytest.mark.parametrize(
    "labels",
    [
        ["FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FZ-CZ"],
        ["EEG Fpz-Cz", "EEG Pz-Oz"],
        [f"A{n}" for n in range(1, 33)],
        [f"{bank}{n}" for bank in "ABCDEF" for n in range(1, 33)],
        [f"C{n}" for n in range(1, 9)],
        ["1", "2", "3"],
        ["", "", ""],
        ["T3", "T7", "O1", "O1"],
    ],
)
def test_what_is_no_electrode_is_not_taken_for_one(labels):
    channels, warnings = identify(labels)
    assert {(c.kind, c.site) for c in channels} == {("eeg", None)}
    assert "--channels" in warnings[0]


def test_a_site_that_all_pairs_share_is_their_reference():
    channels, _ = identify([f"{name}-Cz" for name in ("Fp1", "Fp2", "O1", "O2")])
    assert [(c.site, c.reference) for c in channels][:2] == [("Fp1", "Cz"), ("Fp2", "Cz")]


@pytest.mark.parametrize(
    ("label", "word", "kind"),
    [
        ("ECG ECG", "EEG", "ecg"),
        ("EEG EKG1-REF", "", "ecg"),
        ("VEOGu", "eeg", "eog"),
        ("EEG ROC-REF", "", "eog"),
        ("EEG A2-A1", "", "other"),
        ("Status", "", "trigger"),
        ("STI 014", "", "trigger"),
        ("ACC_X", "", "other"),
        ("CQ.AF3", "", "other"),
        ("EXG5", "", "other"),
        ("Fpz", "EOG", "eog"),
        ("17", "Trigger", "trigger"),
        ("17", "ACC", "other"),
        ("MEG 0111", "mag", "mag"),
    ],
)
def test_other_signals_stay_out_of_the_eeg(label, word, kind):
    channels, _ = identify([*CAP19, label], ["EEG"] * 19 + [word])
    assert (channels[-1].kind, channels[-1].site) == (kind, None)
    assert [c.site for c in channels[:19]] == CAP19


def test_types_that_are_all_misc_say_nothing():
    assert sites(CAP19, types=["misc"] * 19) == CAP19


def test_regions_count_only_when_all_ten_are_there():
    names = sorted(MEG_REGIONS)
    assert {c.kind for c in identify(names)[0]} == {"region"}
    assert "region" not in {c.kind for c in identify(names[1:])[0]}


def test_a_cap_names_the_eeg_and_passes_over_the_rest():
    assert sites(["Status", *numbered(19), "ECG"], cap="cap19") == [None, *CAP19, None]
    assert sites([f"A{n + 1}" for n in range(19)], cap="cap19") == CAP19


def test_a_cap_with_its_auxiliaries():
    channels, warnings = identify([""] * 34, cap="cap30")
    assert [c.kind for c in channels[29:]] == ["eeg", "mastoid", "mastoid", "eog", "eog"]
    assert not warnings


def test_spare_inputs_after_a_cap_are_left_out_aloud():
    channels, warnings = identify(numbered(21), cap="cap19")
    assert [c.kind for c in channels[18:]] == ["eeg", "other", "other"]
    assert "Ch20, Ch21" in warnings[0]


@pytest.mark.parametrize(("count", "cap"), [(16, "cap19"), (19, "cap16"), (64, "cap19")])
def test_a_cap_that_does_not_fit(count, cap):
    with pytest.raises(RtmciError, match=f"there are {count} EEG"):
        identify(numbered(count), cap=cap)


def test_good_labels_win_over_a_cap():
    assert sites(CAP19[::-1], cap="cap19") == CAP19[::-1]
    channels, warnings = identify(CAP19[:8], cap="cap8")
    assert [c.site for c in channels] == CAP19[:8]
    assert "own names" in warnings[0]


def test_a_cap_mends_a_duplicate():
    assert sites(["Fp1", "Fp1", *CAP19[2:]], cap="cap19") == CAP19


def test_a_list_names_skips_and_overrides():
    assert sites(numbered(4), channels=["o1", "-", "T7", "M1"]) == ["O1", None, "T3", "A1"]
    assert sites(numbered(4), channels=["O1", "..."]) == ["O1", None, None, None]
    assert sites(["O1", "O2", "ECG"], channels=["O2", "O1"]) == ["O2", "O1", None]
    assert sites(["O1", "O2", "AUX"], channels=["O1", "O2", "Cz"]) == ["O1", "O2", "Cz"]


def test_naming_bipolar_pairs_is_warned_of():
    channels, warnings = identify(["Fp1-F7", "F7-T3"], channels=["Fp1", "F7"])
    assert [(c.site, c.label) for c in channels] == [("Fp1", "Fp1-F7"), ("F7", "F7-T3")]
    assert "bipolar" in warnings[0]


@pytest.mark.parametrize(
    ("names", "message"), [(["O1", "O2"], "2 names, but there are 3"), (["T3", "T7", "O1"], "T3")]
)
def test_a_list_that_does_not_fit(names, message):
    with pytest.raises(RtmciError, match=message):
        identify(numbered(3), channels=names)


LABELS = st.text(max_size=20) | st.sampled_from([*CAP19, "T7", "A1", "A3", "ch1", "O1#1", "O1-O2"])


@given(st.lists(st.tuples(LABELS, st.sampled_from(["", "EEG", "misc", "?"])), max_size=30))
def test_any_labels_give_unique_names_and_sites(pairs):
    channels, _ = identify([label for label, _ in pairs], [word for _, word in pairs])
    assert [c.label for c in channels] == [label for label, _ in pairs]
    assert len({c.name for c in channels} - {""}) == len(pairs)
    placed = [c.site for c in channels if c.site]
    assert len(set(placed)) == len(placed)


def test_electrodes_keep_their_sites_beside_a_bank_of_another_letter():
    names = CAPS["cap19"].electrodes
    channels, _ = identify([*names, *(f"E{n}" for n in range(20, 257))])
    assert tuple(channel.site for channel in channels if channel.site) == names


@pytest.mark.parametrize("form", ["EEG {}-CLE", "{}-X1", "{}-Cpz'"])
def test_an_ending_that_all_share_is_a_reference(form):
    assert sites([*map(form.format, CAP19), "ECG"]) == [*CAP19, None]


def test_an_electrode_under_both_its_names():
    labels = ["T7/T3", "EEG T4/T8-REF", "P7(T5)", "T6 (P8)", "O1"]
    assert sites(labels) == ["T3", "T4", "T5", "T6", "O1"]


def test_a_standard_net_is_suggested():
    assert "its cap is egi128" in identify([f"E{n + 1}" for n in range(128)])[1][0]
